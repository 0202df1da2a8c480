"""Masks as runs, window counts and table rules."""
