"""Euclidean and chamfer distances, and the search of the ultimate erosion."""
