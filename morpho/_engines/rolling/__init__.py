"""The rolling ball: its shapes, and the lanes in which an image meets them."""
