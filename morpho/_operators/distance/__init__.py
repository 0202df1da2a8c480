"""Sizes and distances."""
