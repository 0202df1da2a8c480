"""Medians, other ranks and counts of a moving window."""
