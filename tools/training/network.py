"""Training of the causal convolutional network that dsp.models.network runs."""

import copy
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from tqdm import trange

from dsp.clock import HOP_FRAMES, HOP_S
from dsp.dense import WIDTH
from dsp.models import layout
from dsp.models.layout import BeatOutput, RhythmOutput
from dsp.signal.scaling import INPUTS_PER_FRAME
from tools.training.muon import Muon
from tools.training.residual import Residual
from tools.training.spoiling import WINDOW_FRAMES
from tools.training.windows import Window, WindowSampler

_BATCH_WINDOWS = 16
# Training is saved, and its random numbers begin afresh, once in this many steps.
_ROUND_STEPS = 250
_ICU_HOPS = round(14 / HOP_S)
_RHYTHM_WEIGHTS = torch.tensor([1.2, 0.8, 0.3, 0.6, 0.15])
# The teacher is a running mean of the network (Tarvainen and Valpola, NeurIPS 2017), once it knows enough.
_TEACHER_FROM_SHARE, _TEACHER_MEMORY_STEPS = 0.25, 200
_TEACHER_NOISE_LOGIT = -1.5


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        shapes = {
            "stem": (layout.STEM_FRAMES * INPUTS_PER_FRAME, WIDTH),
            "merge": (2 * WIDTH, WIDTH),
            "pool": (HOP_FRAMES * WIDTH, WIDTH),
            "beat_head": (WIDTH, len(BeatOutput)),
            "rhythm_head": (WIDTH, len(RhythmOutput)),
        }
        for stack, dilations in _STACKS.items():
            shapes |= {f"{stack}{index}": (3 * WIDTH, WIDTH) for index in range(len(dilations))}
        self.weights = torch.nn.ParameterDict(
            {
                name: torch.randn(shape) * (0.1 if "head" in name else 0.7) / shape[0] ** 0.5
                for name, shape in shapes.items()
            }
        )
        self.biases = torch.nn.ParameterDict({name: torch.zeros(shape[1]) for name, shape in shapes.items()})

    def _terms(self, name: str) -> tuple[Tensor, Tensor]:
        return self.weights[name], self.biases[name]

    def _dense(self, name: str, x: Tensor) -> Tensor:
        weight, bias = self._terms(name)
        return torch.addmm(bias, x, weight)

    def _stack(self, stack: str, x: Tensor) -> Tensor:
        for index, dilation in enumerate(_STACKS[stack]):
            x = Residual.apply(x, *self._terms(f"{stack}{index}"), dilation)
        return x

    def forward(self, views: Tensor, frame_count: int) -> tuple[Tensor, Tensor]:
        """`views` holds frame_count first-lead frames, then a second lead for the earliest of them."""
        padded = functional.pad(views.flatten(), ((layout.STEM_FRAMES - 1) * INPUTS_PER_FRAME, 0))
        patches = padded.unfold(0, layout.STEM_FRAMES * INPUTS_PER_FRAME, INPUTS_PER_FRAME).contiguous()
        leads = self._stack("lead", self._dense("stem", patches).relu())
        first, second = leads.split([frame_count, len(leads) - frame_count])
        both = torch.cat([first, torch.cat([second, first[len(second) :]])], dim=1)
        beats = self._stack("beat", self._dense("merge", both).relu())
        rhythm = self._stack("rhythm", self._dense("pool", beats.reshape(-1, HOP_FRAMES * WIDTH)).relu())
        return self._dense("beat_head", beats), self._dense("rhythm_head", rhythm)

    def arrays(self) -> dict[str, np.ndarray]:
        """The fields of NETWORK_WEIGHTS."""
        layers = {
            name: functional.pad(torch.cat([weight, self.biases[name][None]]), (0, WIDTH - weight.shape[1]))
            for name, weight in self.weights.items()
        }
        for stack, dilations in _STACKS.items():
            layers[stack] = torch.stack([layers.pop(f"{stack}{index}") for index in range(len(dilations))])
        return {f"network.{name}": layer.detach().numpy() for name, layer in layers.items()}


_STACKS = {"lead": layout.LEAD_DILATIONS, "beat": layout.BEAT_DILATIONS, "rhythm": layout.RHYTHM_DILATIONS}


def _known_loss(logits: Tensor, targets: Tensor) -> Tensor:
    return (
        functional.binary_cross_entropy_with_logits(logits, targets.nan_to_num(), reduction="none")
        * ~targets.isnan()
    )


def _run(network: Network, views: Sequence[list[np.ndarray]]) -> tuple[Tensor, Tensor]:
    """Those with two leads must come first."""
    laid_out = [leads[0] for leads in views] + [leads[1] for leads in views if len(leads) == 2]
    return network(torch.from_numpy(np.concatenate(laid_out)), len(views) * WINDOW_FRAMES)


@torch.no_grad()
def _teach(teacher: Network, windows: Sequence[Window]) -> None:
    """Fill in the beats' unknown targets with what the teacher reads in the unspoilt leads."""
    taught = sorted((w for w in windows if w.unspoilt_views), key=lambda w: -len(w.unspoilt_views))
    if not taught:
        return
    beats, rhythm = _run(teacher, [window.unspoilt_views for window in taught])
    guesses = (1.3 * beats).sigmoid().reshape(len(taught), WINDOW_FRAMES, -1).numpy()
    # Noise is told a second or so after it begins.
    doubt = functional.max_pool1d(rhythm[:, RhythmOutput.NOISE].reshape(len(taught), -1), 17, 1, 8)
    clear = (doubt < _TEACHER_NOISE_LOGIT).repeat_interleave(HOP_FRAMES, dim=1).numpy()
    for window, guess, is_clear in zip(taught, guesses, clear, strict=True):
        unknown = np.isnan(window.beat_targets) & (window.teachable & is_clear)[:, np.newaxis]
        unknown[:, BeatOutput.SUPRAVENTRICULAR] = False  # it is too often wrong there
        window.beat_targets[unknown] = guess[unknown]


def _losses(network: Network, windows: Sequence[Window]) -> Tensor:
    windows = sorted(windows, key=lambda window: -len(window.views))
    beats, rhythm = _run(network, [window.views for window in windows])
    beat_targets = torch.from_numpy(np.concatenate([w.beat_targets for w in windows]))
    beat_loss = _known_loss(beats, beat_targets)
    # Where beats are not marked, a class applies wherever the network itself sees one.
    is_beat = torch.where(beat_targets[:, 0].isnan(), beats[:, 0].detach().sigmoid(), beat_targets[:, 0])
    class_loss = (beat_loss[:, 1:] * is_beat[:, None]).mean(0) * torch.tensor([12.0, 8.0])
    rhythm_loss = _known_loss(rhythm, torch.from_numpy(np.concatenate([w.rhythm_targets for w in windows])))
    at_alarm = rhythm.reshape(len(windows), -1, len(RhythmOutput))[[w.ends_ventricular for w in windows]]
    surest = at_alarm[:, -_ICU_HOPS:, : RhythmOutput.VT + 1].amax(2).topk(8, dim=1).values
    icu_loss = 0.3 * functional.softplus(-surest).mean(1).sum() / len(windows)
    return torch.cat(
        [8 * beat_loss[:, :1].mean(0), class_loss, rhythm_loss.mean(0) * _RHYTHM_WEIGHTS, icu_loss[None]]
    )


def _batches(sampler: WindowSampler) -> Iterator[list[Window]]:
    """One round's. Each window comes again upside down, as making it costs nearly as much as learning it."""
    windows = [sampler.window() for _ in range(_ROUND_STEPS // 2 * _BATCH_WINDOWS)]
    for rows in np.arange(len(windows)).reshape(-1, _BATCH_WINDOWS):
        yield [windows[row] for row in rows]
    for rows in sampler.rng.permutation(len(windows)).reshape(-1, _BATCH_WINDOWS):
        again = (windows[row] for row in rows)
        yield [each._replace(views=[-view for view in each.views], unspoilt_views=[]) for each in again]


def train_network(network: Network, sampler: WindowSampler, steps: int, saved: Path, *, is_new: bool) -> None:
    """Goes on from the file `saved` if there is one, and ends as if it had never stopped."""
    teacher = copy.deepcopy(network)
    hidden = [weight for name, weight in network.weights.items() if "head" not in name]
    rest = [p for p in network.parameters() if all(p is not weight for weight in hidden)]
    muon = Muon(hidden, lr=0.008, weight_decay=0.02)
    adam = torch.optim.AdamW(rest, lr=0.004, weight_decay=0.01, fused=True)
    parts, done = (network, teacher, muon, adam), 0
    if saved.exists():
        done, *states = torch.load(saved)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    for first in (progress := trange(done, steps, _ROUND_STEPS, desc=saved.stem, mininterval=60)):
        sampler.restart(first)
        losses = []
        for step, windows in zip(range(first, steps), _batches(sampler), strict=False):
            if step > _TEACHER_FROM_SHARE * steps or not is_new:
                _teach(teacher, windows)
            pace = min((step + 1) / 50, 1.01 - step / steps)
            losses.append(_learn(network, (muon, adam), windows, pace))
            if step % 10 == 0:
                for mean, latest in zip(teacher.parameters(), network.parameters(), strict=True):
                    mean.data.lerp_(latest.data, 10 / _TEACHER_MEMORY_STEPS)
        progress.set_postfix_str(
            " ".join(f"{loss:.3f}" for loss in torch.stack(losses).mean(0)), refresh=False
        )
        torch.save([step + 1, *(part.state_dict() for part in parts)], saved.with_suffix(".part"))
        saved.with_suffix(".part").replace(saved)


def _learn(
    network: Network, optimisers: Sequence[torch.optim.Optimizer], windows: Sequence[Window], pace: float
) -> Tensor:
    """One step, at this share of the full learning rate."""
    losses = _losses(network, windows)
    network.zero_grad()
    losses.sum().backward()
    torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
    for optimiser in optimisers:
        for group in optimiser.param_groups:
            group["lr"] = pace * optimiser.defaults["lr"]
        optimiser.step()
    return losses.detach()
