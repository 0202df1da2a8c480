"""The max-tree and its attribute filters."""
