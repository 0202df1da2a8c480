"""The maxima of windows, and keeping points or objects apart."""
