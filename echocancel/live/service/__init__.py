"""Starts the virtual microphone at each login."""
