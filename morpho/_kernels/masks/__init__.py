"""Masks as bits and as runs, and the fronts of repeated dilations."""
