"""The search for where a large ball touches a plane."""
