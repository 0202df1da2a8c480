"""Counts the calls, and prints the tables."""
