"""Thinning, ridges, and skeletons as graphs."""
