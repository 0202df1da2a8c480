"""Geodesic steps, reconstruction, and the filters made from them."""
