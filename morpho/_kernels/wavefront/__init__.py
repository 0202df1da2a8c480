"""The tile wavefront: every operator that propagates until it is stable."""
