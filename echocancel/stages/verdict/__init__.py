"""The one verdict on what the microphone hears. All other stages only report evidence."""
