"""Union-find over runs, and flooding by spans."""
