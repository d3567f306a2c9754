"""The ranges that are handled. A setting outside them is refused before memory is taken."""

MIN_SAMPLERATE = 8_000
MAX_SAMPLERATE = 192_000
MAX_CHANNELS = 64
MAX_TAIL_MS = 2_000
MAX_ORDER = 32
MAX_TAPS = 1_000_000
REACH_SECONDS = 1.2  # of the delay search: a second, and room for an hour of drift
MAX_QUEUE_SECONDS = 300  # of a reference that is pushed ahead
UTTERANCE_GAP_SECONDS = 0.5  # a shorter silence is a synthesiser falling behind
MAX_SAMPLE = 64.0  # full scale is 1.0; a float beyond this is a fault, and counts as silence
SILENT_PEAK = 1e-4  # a few steps of 16 bits; a recording that stays under it is silent
MAX_OFFSET_SECONDS = 86_400  # that a user may give between two recordings
MAX_GAP_SECONDS = 3 * 3600  # of all gaps in a track; a muted caller's may last most of a meeting
MAX_TRACKS = 16  # that `debleed` takes
