"""The rows of `peers.py`, in groups."""
