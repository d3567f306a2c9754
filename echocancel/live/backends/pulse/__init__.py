"""Linux's sound server, through libpulse. PipeWire answers it too.

PortAudio reaches the server only through an ALSA plugin, which adds some 60 ms each way, and cannot
keep a stream on its device.
"""
