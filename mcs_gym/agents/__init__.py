"""Policies, training, tuning and saved agents."""
