"""Sends the calls of the flat namespace their way: stacks, masked arrays and GPU arrays."""
