"""Writes EDF+ (Kemp and Olivan, Clin Neurophysiol 114:1755, 2003), a few records at a time.

The file is continuous (EDF+C), since pyEDFlib refuses EDF+D and MNE closes its gaps. A missing sample is the
digital minimum, which no other sample takes, and gaps are annotated.
"""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from drivers.source import SourceInfo
from monitor.alarms.kinds import KINDS
from monitor.export.scales import LIMIT_16, Scale, choose_scale
from monitor.export.spool import CHUNK_SAMPLES, Spool
from monitor.export.wording import losses
from monitor.tables.episodes import Episode
from replay.formats.edf import MISSING_NOTE

GAP_TEXT = "BAD_ACQ_SKIP"  # MNE leaves what it marks out of its analyses
_GAPS_JOIN_WITHIN_S = 0.1
_RECORD_S = (0.25, 2.0)
_MOST_RECORD_SAMPLES = 15_000  # of two leads, within the 61,440 bytes that the standard advises
_CLOCK_BYTES = 20
_FILE_FIELD_BYTES = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


class _Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str

    def encoded(self) -> bytes:
        return f"+{_decimal(self.onset_s)}\x15{_decimal(self.duration_s)}\x14{self.text}\x14\0".encode()


def write_edf(
    file: BinaryIO, info: SourceInfo, spool: Spool, episodes: Sequence[Episode], marks_s: Sequence[float] = ()
) -> list[str]:
    """Returns remarks on whatever the format could not hold."""
    scales = [
        choose_scale(spool.spread(column), LIMIT_16, calibrated=info.calibrated)
        for column in range(len(info.leads))
    ]
    per_record, record_s = _record_size(info.fs_hz)
    record_count = math.ceil(spool.count / per_record)
    annotations = _alarms(info, episodes, spool.count) + _gaps(info, spool, scales)
    annotations += [_Annotation(at_s - info.start_s, 0.0, "mark") for at_s in marks_s]
    if padding := -spool.count % per_record:
        annotations.append(_Annotation(spool.count / info.fs_hz, padding / info.fs_hz, GAP_TEXT))
    notes = _share_out(sorted(annotations), record_count, record_s)
    note_bytes = _CLOCK_BYTES + 2 * math.ceil(max(map(len, notes.values()), default=0) / 2)
    file.write(_header(info, scales, record_count, record_s, per_record, note_bytes))

    record, lost = 0, 0
    for chunk in spool.chunks(per_record * (CHUNK_SAMPLES // per_record)):
        stored = np.array([scale.store(lead, -LIMIT_16) for scale, lead in zip(scales, chunk.T, strict=True)])
        lost += int(np.count_nonzero(stored == -LIMIT_16) - np.count_nonzero(np.isnan(chunk)))
        stored = np.pad(stored.astype("<i2"), ((0, 0), (0, -len(chunk) % per_record)), "edge")
        for first in range(0, len(chunk), per_record):
            clock = f"+{_decimal(record * record_s)}\x14\x14\0".encode()
            file.write(stored[:, first : first + per_record].tobytes())
            file.write((clock + notes.get(record, b"")).ljust(note_bytes, b"\0"))
            record += 1
    return losses(info, scales, lost, "a .hea or .csv file keeps more")


def _record_size(fs_hz: float) -> tuple[int, float]:
    """The samples and seconds in a record whose ratio is the rate, when the seconds have six decimals."""
    shortest, longest = (math.ceil(fs_hz * limit_s) for limit_s in _RECORD_S)
    counts = np.arange(shortest, min(longest, _MOST_RECORD_SAMPLES) + 1)
    durations_s = np.round(counts / fs_hz, 6)
    errors = np.maximum(np.abs(counts / durations_s / fs_hz - 1), 1e-12)
    best = np.lexsort((np.abs(durations_s - 1), errors))[0]
    return int(counts[best]), float(durations_s[best])


def _alarms(info: SourceInfo, episodes: Iterable[Episode], sample_count: int) -> list[_Annotation]:
    end_s = info.start_s + sample_count / info.fs_hz
    return [
        _Annotation(
            max(0.0, one.onset_s - info.start_s),
            one.duration_s(end_s),
            f"{one.kind}: {KINDS[one.kind].title}"
            + (f", superseded by {one.superseded_by}" if one.superseded_by else ""),
        )
        for one in episodes
    ]


def _gaps(info: SourceInfo, spool: Spool, scales: Sequence[Scale]) -> list[_Annotation]:
    """A gap in one of two leads names it, as the other can still be used."""
    spans: defaultdict[str, list[list[int]]] = defaultdict(list)
    position = 0
    for chunk in spool.chunks(tell_progress=False):
        missing = [
            scale.store(lead, -LIMIT_16) == -LIMIT_16 for scale, lead in zip(scales, chunk.T, strict=True)
        ]
        in_all = missing[0] & missing[-1]
        alone = [
            (f"No signal in {name}", one & ~in_all) for name, one in zip(info.leads, missing, strict=True)
        ]
        for text, marked in [(GAP_TEXT, in_all), *alone]:
            edges = position + np.flatnonzero(np.diff(marked, prepend=False, append=False))
            for first, stop in edges.reshape(-1, 2).tolist():
                if spans[text] and first - spans[text][-1][1] < _GAPS_JOIN_WITHIN_S * info.fs_hz:
                    spans[text][-1][1] = stop
                else:
                    spans[text].append([first, stop])
        position += len(chunk)
    return [
        _Annotation(first / info.fs_hz, (stop - first) / info.fs_hz, _ascii(text))
        for text, own in spans.items()
        for first, stop in own
    ]


def _share_out(annotations: Sequence[_Annotation], record_count: int, record_s: float) -> dict[int, bytes]:
    """Every record is as long as the fullest, so each annotation takes the free place nearest to its own."""
    places_each = math.ceil(len(annotations) / record_count)
    notes: defaultdict[int, bytes] = defaultdict(bytes)
    place = -1
    for number, annotation in enumerate(annotations):
        latest = places_each * record_count - (len(annotations) - number)
        place = min(max(place + 1, places_each * int(annotation.onset_s / record_s)), latest)
        notes[place // places_each] += annotation.encoded()
    return notes


def _header(
    info: SourceInfo,
    scales: Sequence[Scale],
    record_count: int,
    record_s: float,
    per_record: int,
    note_bytes: int,
) -> bytes:
    unit = "mV" if info.calibrated else "adu"
    signals = [
        (
            *(_label(name), MISSING_NOTE, unit),
            *(_short(scale.value_of(-LIMIT_16)), _short(scale.value_of(LIMIT_16)), -LIMIT_16, LIMIT_16),
            *("", per_record, ""),
        )
        for name, scale in zip(info.leads, scales, strict=True)
    ]
    signals.append(("EDF Annotations", "", "", "-1", "1", -32768, 32767, "", note_bytes // 2, ""))
    long_date, day, hour = _start(info)
    recording = f"Startdate {long_date} X X ecgmon start_s={_decimal(info.start_s)}"
    head = (0, "X X X X", recording, day, hour, 256 * (1 + len(signals)), "EDF+C")
    fields = list(
        zip((*head, record_count, _decimal(record_s), len(signals)), _FILE_FIELD_BYTES, strict=True)
    )
    fields += [(signal[index], size) for index, size in enumerate(_SIGNAL_FIELD_BYTES) for signal in signals]
    return "".join(f"{_ascii(str(value)):{size}.{size}}" for value, size in fields).encode()


def _start(info: SourceInfo) -> tuple[str, str, str]:
    """X is the standard's word for unknown, and 1 January 1985 its earliest date. Its times are local."""
    if not info.clock:
        return "X", "01.01.85", "00.00.00"
    start = info.clock.at(info.start_s + 0.5)
    if not (info.clock.has_date and 1985 <= start.year < 2085):
        return "X", "01.01.85", f"{start:%H.%M.%S}"
    month = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"[3 * start.month - 3 :][:3]  # in any locale
    return f"{start:%d}-{month}-{start:%Y}", f"{start:%d.%m.%y}", f"{start:%H.%M.%S}"


def _label(lead: str) -> str:
    """A type, a space and a name. With no name after it, MNE takes the type for the name of an EEG."""
    return lead if lead.upper().startswith("ECG ") else f"ECG {lead}"


def _decimal(number: float) -> str:
    return f"{number:.6f}".rstrip("0").rstrip(".")


def _short(number: float) -> str:
    """In the eight characters that a header's field has."""
    forms = (_decimal(number), *(f"{number:.{digits}g}".replace("e+0", "e") for digits in range(7, 0, -1)))
    return next(form for form in forms if len(form) <= 8)


def _ascii(text: str) -> str:
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "_" for letter in letters)
