"""The ranges that are handled. A setting outside them is refused before memory is taken."""

MIN_SAMPLERATE = 8_000
MAX_SAMPLERATE = 192_000
MAX_CHANNELS = 64
MAX_TAIL_MS = 2_000
MAX_ORDER = 32
MAX_TAPS = 1_000_000
REACH_SECONDS = 1.2  # The delay search reaches a second, with room for an hour of drift.
MAX_QUEUE_SECONDS = 300  # A reference may be pushed this far ahead.
UTTERANCE_GAP_SECONDS = 0.5  # A shorter silence is a synthesiser falling behind.
MAX_HOLDBACK_MS = 1_000  # The echo must stay within the delay search's reach.
MAX_SAMPLE = 64.0  # Full scale is 1.0. A float beyond this is a fault, and counts as silence.
SILENT_PEAK = 1e-4  # This is a few steps of 16 bits. A recording that stays under it is silent.
MAX_OFFSET_SECONDS = 86_400  # A user may put two recordings up to a day apart.
# A track's gaps may add up to this, since a caller may be muted for most of a meeting.
MAX_GAP_SECONDS = 3 * 3600
MAX_TRACKS = 16  # `debleed` takes no more.
