"""Chains: the class, how its links become pipeline steps, and how it maps over frames."""

from .chain import Chain

__all__ = ["Chain"]
