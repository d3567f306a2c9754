"""What the audio thread does with sound. Nothing here knows of a device."""
