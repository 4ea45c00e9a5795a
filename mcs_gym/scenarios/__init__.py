"""Where markets and attendance come from."""
