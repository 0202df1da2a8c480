"""Exact distance transforms, and the local thickness."""
