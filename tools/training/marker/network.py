"""The twin in torch of dsp/waves/marks.py, and how it learns."""

from collections.abc import Sequence

import numba
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from dsp.clock import FRAME_SAMPLES
from dsp.dense import WIDTH
from dsp.state import Doubles, Floats, as_array
from dsp.waves.average import SPAN, Average
from dsp.waves.marks import DILATIONS, FRAME_INPUTS, FRAMES, MARK_COUNT, make_view
from tools.training.marker.distortions import distorted
from tools.training.marker.examples import ABSENT, Example
from tools.training.muon import Muon

_BATCH = 48
# How far a cardiologist's mark may be out, in samples.
_BLUR = torch.tensor([1.8, 1.0, 1.2, 2.2])[:, None]


class MarkerNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        shapes = [(3 * FRAME_INPUTS, 1.0), *[(3 * WIDTH, 0.5)] * len(DILATIONS), (WIDTH, 0.1)]
        self.weights = nn.ParameterList(
            torch.randn(count, WIDTH) * gain / count**0.5 for count, gain in shapes
        )
        self.biases = nn.ParameterList(torch.zeros(WIDTH) for _ in shapes)

    def forward(self, views: Tensor) -> Tensor:
        """From (beat, frame with its margins, input) to the log probabilities (beat, mark, place or none)."""
        hidden = self._dense(0, views[:, :-2], views[:, 1:-1], views[:, 2:]).relu()
        for layer, gap in enumerate(DILATIONS, 1):
            padded = functional.pad(hidden, (0, 0, gap, gap))
            hidden = hidden + self._dense(layer, hidden, padded[:, :FRAMES], padded[:, 2 * gap :]).relu()
        logits = self._dense(-1, hidden).reshape(-1, FRAMES, MARK_COUNT, FRAME_SAMPLES).transpose(1, 2)
        return functional.pad(logits.flatten(2), (0, 1)).log_softmax(2)

    def _dense(self, layer: int, *taps: Tensor) -> Tensor:
        return torch.cat(taps, dim=2) @ self.weights[layer] + self.biases[layer]

    def arrays(self) -> dict[str, Floats]:
        pairs = zip(self.weights, self.biases, strict=True)
        stem, *layers, head = (torch.cat([weight, bias[None]]).detach().numpy() for weight, bias in pairs)
        return {"marker.stem": stem, "marker.layers": np.stack(layers), "marker.head": head}


@numba.njit
def _make_views(averages: Sequence[Average], means: Doubles, roughnesses: Doubles, views: Floats) -> None:
    average = averages[0]
    for row in range(len(views)):
        for k in range(SPAN):
            known = np.isfinite(means[row, k])
            average.values[k], average.weights[k] = means[row, k] if known else 0.0, known
            average.roughness[k] = roughnesses[row, k]
        make_view(average, views[row])


def views_of(examples: Sequence[Example]) -> Tensor:
    views = np.zeros((len(examples), (FRAMES + 2) * FRAME_INPUTS), np.float32)
    means, roughnesses = (np.array([example[part] for example in examples]) for part in (0, 1))
    _make_views(as_array(Average.new()), means, roughnesses, views)
    return torch.from_numpy(views).reshape(len(examples), FRAMES + 2, FRAME_INPUTS)


def _loss(log_probabilities: Tensor, places: Tensor) -> Tensor:
    bells = (
        (-0.5 * ((torch.arange(SPAN) - places.nan_to_num()[..., None]) / _BLUR) ** 2).clamp(-30).softmax(2)
    )
    targets = torch.cat([bells * (places > 0)[..., None], (places == ABSENT)[..., None]], dim=2)
    return -(targets * log_probabilities).sum(2).mean()


def train_marker(groups: Sequence[Sequence[Example]], steps: int, seed: int) -> MarkerNetwork:
    """Each batch is drawn from all the groups alike."""
    torch.manual_seed(seed)
    rng, network = np.random.default_rng(seed), MarkerNetwork()
    muon = Muon(list(network.weights)[:-1], lr=0.01, weight_decay=0.05)
    adam = torch.optim.AdamW([network.weights[-1], *network.biases], lr=0.005, weight_decay=0.01)
    for step in range(steps):
        drawn = (
            group[row] for group in groups for row in rng.integers(len(group), size=_BATCH // len(groups))
        )
        batch = [distorted(example, rng) for example in drawn]
        places = torch.tensor(np.array([example.places for example in batch]), dtype=torch.float32)
        network.zero_grad()
        _loss(network(views_of(batch)), places).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        for optimiser in (muon, adam):
            for group in optimiser.param_groups:
                group["lr"] = min((step + 1) / 50, 1.01 - step / steps) * optimiser.defaults["lr"]
            optimiser.step()
    return network
