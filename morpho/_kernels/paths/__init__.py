"""Path openings."""
