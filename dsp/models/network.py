"""A small causal convolutional network, run a hop at a time.

Dilated residual layers, as in Bai, Kolter and Koltun (arXiv:1803.01271), with one convolution a layer
and no normalisation. Each lead passes the same first layers; one lead alone stands in for both.
"""

import numpy as np

from dsp.clock import HOP_FRAMES, MAX_LEADS
from dsp.kernel import Floats, Record, fields, kernel
from dsp.models.dense import multiply_add
from dsp.models.layout import BEAT_DILATIONS, LEAD_DILATIONS, RHYTHM_DILATIONS, STEM_FRAMES, WIDTH
from dsp.signal.scaling import INPUTS_PER_FRAME

_RING = 64  # steps of past output kept for each layer
_RING_MASK = _RING - 1
_STEM_INPUTS = STEM_FRAMES * INPUTS_PER_FRAME
# A view holds the frames that the stem looks back on, then this hop's.
VIEW_NEW_START = _STEM_INPUTS - INPUTS_PER_FRAME

# Each layer is its weights, with the bias as one more row.
NETWORK_WEIGHTS = fields(
    stem=(np.float32, _STEM_INPUTS + 1, WIDTH),
    lead=(np.float32, len(LEAD_DILATIONS), 3 * WIDTH + 1, WIDTH),
    merge=(np.float32, 2 * WIDTH + 1, WIDTH),
    beat=(np.float32, len(BEAT_DILATIONS), 3 * WIDTH + 1, WIDTH),
    beat_head=(np.float32, WIDTH + 1, WIDTH),
    pool=(np.float32, HOP_FRAMES * WIDTH + 1, WIDTH),
    rhythm=(np.float32, len(RHYTHM_DILATIONS), 3 * WIDTH + 1, WIDTH),
    rhythm_head=(np.float32, WIDTH + 1, WIDTH),
)

NETWORK = fields(
    weights=NETWORK_WEIGHTS,
    lead_rings=(np.float32, MAX_LEADS, len(LEAD_DILATIONS) + 1, _RING, WIDTH),
    beat_rings=(np.float32, len(BEAT_DILATIONS) + 1, _RING, WIDTH),
    rhythm_rings=(np.float32, len(RHYTHM_DILATIONS) + 1, _RING, WIDTH),
    sums=(np.float32, HOP_FRAMES, WIDTH),
    views=(np.float32, MAX_LEADS, VIEW_NEW_START + HOP_FRAMES * INPUTS_PER_FRAME),
    beat_logits=(np.float32, HOP_FRAMES, WIDTH),  # (frame, BeatOutput)
    rhythm_logits=(np.float32, 1, WIDTH),
    hop_count=np.int64,
)


@kernel
def run_network(network: Record, lead_count: int, first_lead: int, second_lead: int) -> None:
    """Turn the views into logits. The two leads that are merged may be one and the same."""
    weights, sums = network.weights, network.sums
    frame = network.hop_count * HOP_FRAMES
    for lead in range(lead_count):
        view, step = network.views[lead], INPUTS_PER_FRAME
        _start(sums, weights.stem, HOP_FRAMES)
        multiply_add(sums, view, (0, step, 2 * step, 3 * step), weights.stem, 0, _STEM_INPUTS)
        _keep(sums, network.lead_rings[lead, 0], frame, HOP_FRAMES)
        for k in range(VIEW_NEW_START):
            view[k] = view[k + HOP_FRAMES * INPUTS_PER_FRAME]
        for layer, gap in enumerate(LEAD_DILATIONS):
            _frame_layer(sums, weights.lead[layer], network.lead_rings[lead], layer, frame, gap)

    _start(sums, weights.merge, HOP_FRAMES)
    multiply_add(sums, network.lead_rings[first_lead, -1], _rows(frame), weights.merge, 0, WIDTH)
    multiply_add(sums, network.lead_rings[second_lead, -1], _rows(frame), weights.merge, WIDTH, WIDTH)
    _keep(sums, network.beat_rings[0], frame, HOP_FRAMES)
    for layer, gap in enumerate(BEAT_DILATIONS):
        _frame_layer(sums, weights.beat[layer], network.beat_rings, layer, frame, gap)
    _start(network.beat_logits, weights.beat_head, HOP_FRAMES)
    multiply_add(network.beat_logits, network.beat_rings[-1], _rows(frame), weights.beat_head, 0, WIDTH)

    hop, rings = network.hop_count, network.rhythm_rings
    _start(sums, weights.pool, 1)
    multiply_add(sums, network.beat_rings[-1], (_row(frame),), weights.pool, 0, HOP_FRAMES * WIDTH)
    _keep(sums, rings[0], hop, 1)
    for layer, gap in enumerate(RHYTHM_DILATIONS):
        _start(sums, weights.rhythm[layer], 1)
        for tap in range(3):
            multiply_add(
                sums, rings[layer], (_row(hop - tap * gap),), weights.rhythm[layer], tap * WIDTH, WIDTH
            )
        _keep_residual(sums, rings, layer, hop, 1)
    _start(network.rhythm_logits, weights.rhythm_head, 1)
    multiply_add(network.rhythm_logits, rings[-1], (_row(hop),), weights.rhythm_head, 0, WIDTH)
    network.hop_count += 1


@kernel
def _frame_layer(sums: Floats, weights: Floats, rings: Floats, layer: int, frame: int, gap: int) -> None:
    _start(sums, weights, HOP_FRAMES)
    for tap in range(3):
        multiply_add(sums, rings[layer], _rows(frame - tap * gap), weights, tap * WIDTH, WIDTH)
    _keep_residual(sums, rings, layer, frame, HOP_FRAMES)


@kernel
def _row(step: int) -> int:
    return (step & _RING_MASK) * WIDTH


@kernel
def _rows(frame: int) -> tuple[int, int, int, int]:
    return _row(frame), _row(frame + 1), _row(frame + 2), _row(frame + 3)


@kernel
def _start(sums: Floats, weights: Floats, count: int) -> None:
    for row in range(count):
        for k in range(WIDTH):
            sums[row, k] = weights[-1, k]


@kernel
def _keep(sums: Floats, ring: Floats, step: int, count: int) -> None:
    for row in range(count):
        for k in range(WIDTH):
            ring[(step + row) & _RING_MASK, k] = max(sums[row, k], np.float32(0))


@kernel
def _keep_residual(sums: Floats, rings: Floats, layer: int, step: int, count: int) -> None:
    for row in range(count):
        place = (step + row) & _RING_MASK
        for k in range(WIDTH):
            rings[layer + 1, place, k] = rings[layer, place, k] + max(sums[row, k], np.float32(0))
