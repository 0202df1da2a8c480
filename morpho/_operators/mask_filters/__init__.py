"""Filters on masks."""
