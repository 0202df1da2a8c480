"""Separating objects, and working on label images."""
