"""Finds what is unusual about a call's arguments."""
