"""The row pipeline: every operator with a bounded window."""
