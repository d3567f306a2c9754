"""Devices, through a PortAudio callback that only copies to and from rings."""
