"""Comparisons, statistics, sweeps, figures and reports."""
