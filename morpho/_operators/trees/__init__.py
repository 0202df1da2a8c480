"""The max-tree, and the filters that prune it."""
