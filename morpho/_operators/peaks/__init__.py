"""Peaks and pits."""
