"""Finds where a reference lies in a recording, and runs the canceller along the two."""
