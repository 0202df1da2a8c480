"""Single passes over a whole array, on all threads."""
