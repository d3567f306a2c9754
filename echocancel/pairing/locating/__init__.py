"""Finds the place in a reference whose echo a stretch of the microphone holds.

Both signals are brought to about 4 kHz and whitened in time and frequency, so that no loud vowel or
near voice rules their correlation. A known echo path sharpens the peak, and then gives its place to
a few microseconds. The work comes in small tasks, so that it can be spread over many blocks.
"""
