"""Erosion, dilation and the filters made from them."""
