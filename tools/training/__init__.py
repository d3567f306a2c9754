"""Simulates calls, trains the suppressor's network on them, and exports its weights."""
