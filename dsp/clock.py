"""The steps in which the analysis counts signal time."""

FS_HZ = 250
MAX_LEADS = 2

# Signal is conditioned a frame at a time, and judged a hop at a time.
FRAME_SAMPLES = 8
FRAME_S = FRAME_SAMPLES / FS_HZ
HOP_FRAMES = 4
HOP_SAMPLES = HOP_FRAMES * FRAME_SAMPLES
HOP_S = HOP_SAMPLES / FS_HZ

# Conditioned samples stay in rings of this length; a power of two, so that masking wraps an index.
HISTORY_SAMPLES = 4096
HISTORY_MASK = HISTORY_SAMPLES - 1

# Beat times are whole ticks, so that sums of intervals are exact and never drift.
TICKS_PER_S = 10_000
TICKS_PER_MS = TICKS_PER_S / 1000
TICKS_PER_SAMPLE = TICKS_PER_S // FS_HZ
