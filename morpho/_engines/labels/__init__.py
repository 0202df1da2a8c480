"""The boundaries, contacts and closings of a label image's objects."""
