"""The C library and the PipeWire plugin. This folder holds all the C that there is."""
