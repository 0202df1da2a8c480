"""Floods from markers, with a queue or by steepest descent."""
