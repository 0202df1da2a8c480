"""Masks as bits and as runs, and window counts."""
