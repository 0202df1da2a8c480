"""Compares the results of morpho with those of the originals."""
