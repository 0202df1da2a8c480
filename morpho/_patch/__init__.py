"""Puts morpho's functions in the place of other libraries'."""
