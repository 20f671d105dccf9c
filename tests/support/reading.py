"""Reads a source to its end, and makes signals to write into files."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from drivers.source import SourceError, SourceInfo, SourceOptions
from replay import demo as demo_patient
from replay import open_source


class Reading(NamedTuple):
    info: SourceInfo
    samples: np.ndarray
    states: np.ndarray

    @property
    def first_lead(self):
        return self.samples[:, 0]


def read_all(name, **options):
    with open_source(None if name is None else str(name), SourceOptions(**options)) as source:
        blocks = list(iter(source.read, None))
    for block in blocks:
        assert block.samples.dtype == np.float32
        assert block.samples.flags.c_contiguous
        assert block.samples.shape == (len(block), len(source.info.leads))
    samples = np.concatenate([block.samples for block in blocks])
    return Reading(source.info, samples, np.concatenate([block.states for block in blocks]))


def refusal(name, **options):
    """Return the message with which a source is refused, having checked that it is one sentence."""
    with pytest.raises(SourceError) as caught:
        read_all(name, **options)
    message = str(caught.value)
    assert message.isprintable()
    assert message.endswith(".")
    assert ". " not in message
    return message


@cache
def _cycle():
    return demo_patient.synthesise_cycle()


def ecg_mv(times_s, lead=0):
    """The demo patient's ECG at any instants, in whole µV."""
    cycle = _cycle()[:, lead]
    return np.round(np.interp(times_s, np.arange(len(cycle)) / demo_patient.FS_HZ, cycle), 3)


def r_peaks_s(signal, fs_hz):
    """The R peaks of a clean, upright sinus rhythm."""
    from scipy.signal import find_peaks

    signal = np.nan_to_num(signal - np.nanmedian(signal))
    return find_peaks(signal, height=0.6 * signal.max(), distance=0.3 * fs_hz)[0] / fs_hz


def sinus_mv(fs_hz, duration_s=8):
    return ecg_mv(np.arange(round(duration_s * fs_hz)) / fs_hz)


def breathing(fs_hz, duration_s=8):
    times_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    return np.round(np.sin(1.57 * times_s), 5)


def pulse_wave(fs_hz, duration_s=8):
    """A quick rise and a slow fall with each beat, as a finger's sensor shows."""
    since_s = np.arange(round(duration_s * fs_hz)) / fs_hz % 0.82
    return np.round((since_s / 0.1) ** 2 * np.exp(-since_s / 0.07) * 3, 5)
