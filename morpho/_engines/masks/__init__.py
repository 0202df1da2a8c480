"""Repeated erosions and dilations of a mask."""
