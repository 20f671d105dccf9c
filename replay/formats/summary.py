"""The description of a recording, with its one line on what was understood."""

from collections.abc import Sequence
from pathlib import Path

from drivers.clock import Clock
from drivers.source import Origin, SourceInfo, SourceOptions
from replay.encoding import printable
from replay.formats.limits import check_duration


def describe(
    path: Path,
    options: SourceOptions,
    *,
    label: str | None = None,
    kind: str,
    leads: Sequence[str],
    fs_hz: float,
    rate_origin: str = "",
    unit: str | None,
    sample_count: int,
    is_estimate: bool = False,
    notes: Sequence[str] = (),
    clock: Clock | None = None,
) -> SourceInfo:
    """`unit` is the voltage unit that the file states, or None for counts of unknown scale."""
    label = label or printable(path.name)
    duration_s = sample_count / fs_hz
    check_duration(label, duration_s)
    if options.gain_counts_per_mv is not None:
        scale = f"{options.gain_counts_per_mv:g} counts per mV from --gain"
    else:
        scale = f"in {unit}" if unit else "uncalibrated (--gain sets the scale)"
    facts = (
        kind,
        leads[0] + (f" (second lead {leads[1]})" if len(leads) > 1 else ""),
        f"{fs_hz:.6g} Hz {rate_origin}".strip(),
        scale,
        ("about " if is_estimate else "")
        + _duration_text(duration_s)
        + (f" from {clock.text(0)} ({clock.zone(0)})" if clock else ""),
    )
    return SourceInfo(
        name=path.stem,
        origin=Origin.REPLAY,
        fs_hz=fs_hz,
        leads=tuple(leads),
        calibrated=unit is not None or options.gain_counts_per_mv is not None,
        summary="; ".join((f"{label}: {', '.join(facts)}", *notes)),
        end_s=duration_s,
        clock=clock,
    )


def rate_in_use(stated_hz: float, options: SourceOptions) -> tuple[float, str]:
    """Return the rate of a file that states one, and where it came from if --fs overrules the file."""
    if options.fs_hz is None or options.fs_hz == stated_hz:
        return stated_hz, ""
    return options.fs_hz, f"from --fs (the file says {stated_hz:.6g})"


def _duration_text(duration_s: float) -> str:
    if duration_s < 300:
        return f"{duration_s:.1f} s"
    return f"{duration_s / 60:.1f} min" if duration_s < 7200 else f"{duration_s / 3600:.1f} h"
