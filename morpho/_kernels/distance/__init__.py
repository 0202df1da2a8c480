"""Exact distance transforms."""
