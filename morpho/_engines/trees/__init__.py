"""The max-tree: building it, and filtering an image by its components."""
