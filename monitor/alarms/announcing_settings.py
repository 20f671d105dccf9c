"""How alarms are announced: the settings file's [announcing] table."""

import msgspec

from monitor.common.errors import check_range


class AnnouncingSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    audio_pause_s: float = 120
    medium_hold_off_s: float = 180
    low_hold_off_s: float = 600
    latch_s: float | None = None  # None holds a latched alarm until it is acknowledged

    def __post_init__(self) -> None:
        check_range("audio_pause_s", self.audio_pause_s, 1, 600)
        check_range("medium_hold_off_s", self.medium_hold_off_s, 0, 300)
        check_range("low_hold_off_s", self.low_hold_off_s, 0, 900)
        if self.latch_s is not None:
            check_range("latch_s", self.latch_s, 0, 86400)
