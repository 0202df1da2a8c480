"""Finds the originals, and puts replacements in their place, here and in workers."""
