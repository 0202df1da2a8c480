"""Decides who takes each call, and makes it."""
