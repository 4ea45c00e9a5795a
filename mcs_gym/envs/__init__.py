"""One simulator, and thin faces on it."""
