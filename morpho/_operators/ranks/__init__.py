"""Medians and ranks."""
