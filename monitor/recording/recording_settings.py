"""How much is recorded: the settings file's [recording] table."""

import msgspec

from monitor.common.errors import check_range


class RecordingSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    segment_s: float = 3600
    max_mb: float | None = None  # the oldest segments are removed to stay under it

    def __post_init__(self) -> None:
        check_range("segment_s", self.segment_s, 10, 86400)
        if self.max_mb is not None:
            check_range("max_mb", self.max_mb, 0.1, 1e9)
