"""Statistics as tables, plots and pages."""
