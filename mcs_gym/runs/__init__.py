"""Pieces of work, processes, Ray, run folders and settings files."""
