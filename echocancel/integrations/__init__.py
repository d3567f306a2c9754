"""Adapters for agent frameworks. Import the one you need: each needs its framework installed."""
