"""The shape of the convolutional network, shared by its kernels and its training."""

from enum import IntEnum

STEM_FRAMES = 5

# Each residual layer has three taps, this many steps apart. Lead and beat layers step by a frame,
# rhythm layers by a hop.
LEAD_DILATIONS = (1, 2, 5)
BEAT_DILATIONS = (1, 3, 8, 16, 28, 2)
RHYTHM_DILATIONS = (1, 2, 4, 8, 12, 1, 3)

# The beat outputs describe the frame this far back, so that the network has seen the T wave.
LOOKAHEAD_FRAMES = 10


class BeatOutput(IntEnum):
    QRS = 0
    VENTRICULAR = 1
    SUPRAVENTRICULAR = 2


class RhythmOutput(IntEnum):
    VF = 0
    VT = 1
    NOISE = 2
    ATRIAL = 3  # fibrillation or flutter
    FLUTTER = 4  # which of the two
