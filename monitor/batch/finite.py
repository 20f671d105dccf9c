"""Opens a source that is to be read to its end."""

from dataclasses import replace
from datetime import UTC, datetime

from drivers.clock import Clock
from drivers.source import Origin, Source, SourceError, SourceInfo, SourceOptions
from monitor.sources.kinds import kind_of
from monitor.sources.opening import open_source


def open_finite(name: str, options: SourceOptions) -> Source:
    if options.duration_s is None and (kind := kind_of(name)).is_endless:
        raise SourceError(f"{kind.title} has no end; add --duration, or record it with `ecgmon run`.")
    began = datetime.now(UTC)
    source = open_source(name, options)
    if source.info.origin is Origin.LIVE:
        source.info = replace(source.info, clock=Clock.starting(began))
    return source


def share_read(info: SourceInfo, sample_count: int) -> float:
    """From 0 to 1, and 0 throughout if the length is not known."""
    if info.end_s is None:
        return 0.0
    return min(1.0, sample_count / max(1.0, (info.end_s - info.start_s) * info.fs_hz))
