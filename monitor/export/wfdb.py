"""Writes a WFDB record: a header, and one signal file in format 16 or, where that is too coarse, 32."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from drivers.source import SourceInfo
from monitor.export.scales import LIMIT_16, LIMIT_32, Scale, choose_scale
from monitor.export.spool import Spool
from monitor.export.wording import losses

NOT_IN_NAME = re.compile(r"[^A-Za-z0-9_-]+")
_FINE_GAIN = 1000


def write_wfdb(
    header: BinaryIO, data: BinaryIO, name: str, info: SourceInfo, spool: Spool, marks_s: Sequence[float] = ()
) -> list[str]:
    """Returns remarks on whatever the format could not hold."""
    bits, scales = _choose_format(info, spool)
    stored_type = np.dtype(f"<i{bits // 8}")
    invalid = np.iinfo(stored_type).min
    firsts, sums, lost = None, np.zeros(len(scales), np.int64), 0
    for chunk in spool.chunks():
        leads = [scale.store(lead, invalid) for scale, lead in zip(scales, chunk.T, strict=True)]
        firsts = firsts or [lead[0] for lead in leads]
        sums += [lead.sum(dtype=np.int64) % 2**16 for lead in leads]
        stored = np.column_stack(leads).astype(stored_type)
        lost += int(np.count_nonzero(stored == invalid) - np.count_nonzero(np.isnan(chunk)))
        data.write(stored.tobytes())

    unit = "mV" if info.calibrated else "adu"
    lines = [f"{name} {len(scales)} {info.fs_hz:.12g} {spool.count}"]
    if info.clock:
        start = info.clock.at(info.start_s + 0.0005)
        lines[0] += (
            f" {start:%H:%M:%S.%f}"[:-3].removesuffix(".000") + f" {start:%d/%m/%Y}" * info.clock.has_date
        )
    for lead, scale, first, checksum in zip(info.leads, scales, firsts or (), sums.astype("i2"), strict=True):
        gain = np.format_float_positional(scale.gain, trim="-")
        label = re.sub(r"[^ -~]+|#", "_", lead)
        lines.append(
            f"{name}.dat {bits} {gain}({scale.baseline})/{unit} {bits} 0 {first} {checksum} 0 {label}"
        )
    lines.append(f"# Exported by ecgmon, from {info.start_s:.12g} s of its source.")
    lines += [f"# Mark at {at_s - info.start_s:.3f} s." for at_s in marks_s]
    header.write("".join(f"{line}\n" for line in lines).encode())
    remarks = losses(info, scales, lost, "a .csv file keeps more")
    return remarks + ["WFDB forbids - in a record's name, so some programs may refuse it"] * ("-" in name)


def _choose_format(info: SourceInfo, spool: Spool) -> tuple[int, list[Scale]]:
    spreads = [spool.spread(column) for column in range(len(info.leads))]
    scales = [choose_scale(values, LIMIT_16, calibrated=info.calibrated) for values in spreads]
    if all(_is_faithful(scale, values) for scale, values in zip(scales, spreads, strict=True)):
        return 16, scales
    return 32, [choose_scale(values, LIMIT_32, calibrated=info.calibrated) for values in spreads]


def _is_faithful(scale: Scale, values: np.ndarray) -> bool:
    holds_all = (scale.store(values, -scale.limit) > -scale.limit).all()
    return bool(holds_all and (scale.exact or scale.gain >= _FINE_GAIN))
