"""Masked arrays. One layer around every operator, so that no operator or engine knows of them.

`calls` has that layer, `ways` the few ways to leave pixels out, and `table` each operator's way.
"""
