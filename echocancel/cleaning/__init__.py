"""Finds the mic and its reference, runs the canceller along them, and judges the result."""
