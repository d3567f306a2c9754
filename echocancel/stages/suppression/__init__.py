"""What is left? A small network chooses gains, and tells a voice from the rest."""
