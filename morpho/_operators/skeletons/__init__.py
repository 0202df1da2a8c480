"""Skeletons, and their graphs."""
