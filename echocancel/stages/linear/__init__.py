"""What is the echo? The adaptive filter, and what steers it."""
