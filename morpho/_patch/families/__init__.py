"""The errors of the originals, each beside its tests, and all else that `targets.py` names."""
