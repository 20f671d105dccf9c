"""What the analyzer reports. Times are seconds since its first sample; an unknown value is NaN."""

import math
from enum import IntEnum
from typing import NamedTuple

DETECTORS = ("network", "classic")


class Gap(IntEnum):
    """Why a sample has no value, or why the analyzer is blind."""

    NONE = 0
    LEAD_OFF = 1
    NO_DATA = 2
    LOST = 3


class Label(IntEnum):
    """The beat classes of ANSI/AAMI EC57."""

    N = 0
    S = 1
    V = 2
    F = 3
    Q = 4


class Atrial(IntEnum):
    NONE = 0
    FIBRILLATION = 1
    FLUTTER = 2


class Beat(NamedTuple):
    known_s: float
    at_s: float
    rr_ms: float
    label: int  # a Label
    v_probability: float
    vt_probability: float  # that the beat is part of a ventricular tachycardia
    noise_probability: float
    new_v_shape: bool  # a V beat unlike the one before
    # The beat after it, if that has been found: it has no label yet, but an alarm need not wait for one.
    next_rr_ms: float
    next_v_probability: float
    after_next_rr_ms: float  # always NaN; it keeps the places of the fields after it
    believed: bool = True  # it is proof of a beating heart
    rr_believed: bool = True  # so was the one before it, and no other can have hidden between them
    countable: bool = True  # it may count towards an alarm on ventricular beats
    likeness: float = 1.0  # the correlation of its QRS with the patient's dominant one
    next_likeness: float = 1.0
    is_own: bool = False  # the patient's own QRS, marching on time
    height: float = 1.0  # of its QRS, summed over the leads, in the signal's unit


class Status(NamedTuple):
    """Sent each second, and in between when the analyzer goes blind or a beat is long overdue."""

    known_s: float
    is_second: bool
    blind: int  # a Gap
    lost_share: float
    noisy: bool
    quality: float
    learning: bool
    silent_s: float  # how long the trace has been seen to hold no believed beat
    silent_from_s: float
    quiet: bool  # too small to be hiding a beat
    vf: bool
    vf_probability: float
    vf_changed_s: float  # when VF began, or last ended
    vt_probability: float
    atrial: int  # an Atrial
    atrial_probability: float
    atrial_changed_s: float
    fd: float
    local_fd: float
    sd1_ms: float
    sd2_ms: float
    sampen: float
    sd1_ms_5min: float
    sd2_ms_5min: float
    sampen_5min: float
    beatless_s: float = 0.0  # since the last believed beat, whether the trace could be seen or not
    doubted_s: float = -1.0  # when a beat was last found that was not believed
    gap_s: float = -1.0  # when the last gap that could hide a beat ended
    # How much of the last 10 s could not be read, by cause.
    lead_off_share: float = 0.0
    missing_share: float = 0.0
    noise_share: float = 0.0
    repeating: bool = False  # the samples are one buffer, over and over
    hum_only: bool = False  # there has been no heart, and nearly all of the input is filtered out
    wave_s: float = -1.0  # the last wave that could have been a beat, and was neither believed nor explained
    faint: bool = False  # like-shaped complexes go on, too small to be counted
    racing: bool = False  # sharp complexes come too fast to be counted
    vf_by_rate: bool = False  # it is fast VT, and not the judge's verdict, that speaks for VF
    # Of the patient's usual beat in the first lead.
    pr_ms: float = math.nan
    qrs_ms: float = math.nan
    qt_ms: float = math.nan
    qtc_ms: float = math.nan
    st_mv: float = math.nan
    st_shift_mv: float = math.nan  # from the patient's own level
    # QT and QTc again, but given even if the T wave's end is too vague for them to be shown.
    likely_qt_ms: float = math.nan
    likely_qtc_ms: float = math.nan
