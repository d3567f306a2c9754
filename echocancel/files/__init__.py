"""Reading, aligning, cleaning and writing audio files. All of it streams."""
