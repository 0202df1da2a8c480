"""Operators on arrays that lie on a GPU."""
