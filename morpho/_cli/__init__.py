"""The `morpho` command."""
