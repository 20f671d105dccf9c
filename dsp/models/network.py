"""A small causal convolutional network, run a hop at a time.

Dilated residual layers, as in Bai, Kolter and Koltun (arXiv:1803.01271), with one convolution a layer
and no normalisation. Each lead passes the same first layers; one lead alone stands in for both.
"""

from typing import Annotated

from dsp.clock import HOP_FRAMES, MAX_LEADS
from dsp.dense import BIAS_ROWS, HEAD, RECTIFIED, RESIDUAL, WIDTH, dense_layer, fixed
from dsp.kernel import kernel
from dsp.models.layout import BEAT_DILATIONS, LEAD_DILATIONS, RHYTHM_DILATIONS, STEM_FRAMES
from dsp.signal.scaling import INPUTS_PER_FRAME
from dsp.state import Floats, Shorts, State

_RING = 64  # steps of past output kept for each layer
_RING_MASK = _RING - 1
_STEM_INPUTS = STEM_FRAMES * INPUTS_PER_FRAME
# The stem's inputs are the frames that it looks back on, and then this hop's.
_EARLIER_INPUTS, _HOP_INPUTS = _STEM_INPUTS - INPUTS_PER_FRAME, HOP_FRAMES * INPUTS_PER_FRAME


class NetworkWeights(State):
    stem: Annotated[Shorts, _STEM_INPUTS + BIAS_ROWS, WIDTH]
    lead: Annotated[Shorts, len(LEAD_DILATIONS), 3 * WIDTH + BIAS_ROWS, WIDTH]
    merge: Annotated[Shorts, 2 * WIDTH + BIAS_ROWS, WIDTH]
    beat: Annotated[Shorts, len(BEAT_DILATIONS), 3 * WIDTH + BIAS_ROWS, WIDTH]
    beat_head: Annotated[Shorts, WIDTH + BIAS_ROWS, WIDTH]
    pool: Annotated[Shorts, HOP_FRAMES * WIDTH + BIAS_ROWS, WIDTH]
    rhythm: Annotated[Shorts, len(RHYTHM_DILATIONS), 3 * WIDTH + BIAS_ROWS, WIDTH]
    rhythm_head: Annotated[Shorts, WIDTH + BIAS_ROWS, WIDTH]


class Network(State):
    weights: NetworkWeights
    lead_rings: Annotated[Shorts, MAX_LEADS, len(LEAD_DILATIONS) + 1, _RING, WIDTH]
    beat_rings: Annotated[Shorts, len(BEAT_DILATIONS) + 1, _RING, WIDTH]
    rhythm_rings: Annotated[Shorts, len(RHYTHM_DILATIONS) + 1, _RING, WIDTH]
    views: Annotated[Floats, MAX_LEADS, _HOP_INPUTS]
    stem_inputs: Annotated[Shorts, MAX_LEADS, _EARLIER_INPUTS + _HOP_INPUTS]
    beat_logits: Annotated[Floats, HOP_FRAMES, WIDTH]  # (frame, BeatOutput)
    rhythm_logits: Annotated[Floats, 1, WIDTH]
    hop_count: int


@kernel
def run_network(network: Network, lead_count: int, first_lead: int, second_lead: int) -> None:
    """Turn the views into logits. The two leads that are merged may be one and the same."""
    weights, frame = network.weights, network.hop_count * HOP_FRAMES
    new, step = _row(frame), INPUTS_PER_FRAME
    for lead in range(lead_count):
        view, rings = network.stem_inputs[lead], network.lead_rings[lead]
        for k in range(_EARLIER_INPUTS):
            view[k] = view[k + _HOP_INPUTS]
        for k in range(_HOP_INPUTS):
            view[_EARLIER_INPUTS + k] = fixed(network.views[lead, k])
        dense_layer(rings, new, view, ((0, step, 2 * step, 3 * step),), _STEM_INPUTS, weights.stem, RECTIFIED)
        for layer, gap in enumerate(LEAD_DILATIONS):
            _frame_layer(rings, weights.lead[layer], layer, frame, gap)

    rings, lead_size = network.beat_rings, network.lead_rings[0].size
    last_ring = lead_size - _RING * WIDTH
    leads = (
        _rows(frame, first_lead * lead_size + last_ring),
        _rows(frame, second_lead * lead_size + last_ring),
    )
    dense_layer(rings, new, network.lead_rings, leads, WIDTH, weights.merge, RECTIFIED)
    for layer, gap in enumerate(BEAT_DILATIONS):
        _frame_layer(rings, weights.beat[layer], layer, frame, gap)
    dense_layer(network.beat_logits, 0, rings[-1], (_rows(frame, 0),), WIDTH, weights.beat_head, HEAD)

    hop, slow_rings = network.hop_count, network.rhythm_rings
    dense_layer(slow_rings, _row(hop), rings[-1], ((new,),), HOP_FRAMES * WIDTH, weights.pool, RECTIFIED)
    for layer, gap in enumerate(RHYTHM_DILATIONS):
        taps = (_row(hop),), (_row(hop - gap),), (_row(hop - 2 * gap),)
        dense_layer(
            slow_rings[layer + 1], _row(hop), slow_rings[layer], taps, WIDTH, weights.rhythm[layer], RESIDUAL
        )
    dense_layer(network.rhythm_logits, 0, slow_rings[-1], ((_row(hop),),), WIDTH, weights.rhythm_head, HEAD)
    network.hop_count += 1


@kernel
def _frame_layer(rings: Shorts, weights: Shorts, layer: int, frame: int, gap: int) -> None:
    taps = _rows(frame, 0), _rows(frame - gap, 0), _rows(frame - 2 * gap, 0)
    dense_layer(rings[layer + 1], _row(frame), rings[layer], taps, WIDTH, weights, RESIDUAL)


@kernel
def _row(step: int) -> int:
    return (step & _RING_MASK) * WIDTH


@kernel
def _rows(frame: int, start: int) -> tuple[int, int, int, int]:
    return start + _row(frame), start + _row(frame + 1), start + _row(frame + 2), start + _row(frame + 3)
