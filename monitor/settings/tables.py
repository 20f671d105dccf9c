"""All the settings. Each table is declared beside the part that it sets."""

from typing import Literal

import msgspec

from monitor.alarms.announcing_settings import AnnouncingSettings
from monitor.alarms.limits import AlarmLimits
from monitor.mqtt.broker_settings import BrokerSettings, check_bed_id
from monitor.recording.recording_settings import RecordingSettings

DEFAULT_BED = "bed-1"


class NotifySettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    urls: tuple[str, ...] = ()  # where `ecgmon watch` pushes

    def __repr__(self) -> str:
        return f"<{len(self.urls)} URLs>"  # they hold secrets


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    bed: str = DEFAULT_BED
    detector: Literal["network", "classic"] | None = None  # by default a recording's own, or else the network
    limits: AlarmLimits = msgspec.field(default_factory=AlarmLimits)
    announcing: AnnouncingSettings = msgspec.field(default_factory=AnnouncingSettings)
    recording: RecordingSettings = msgspec.field(default_factory=RecordingSettings)
    mqtt: BrokerSettings = msgspec.field(default_factory=BrokerSettings)
    notify: NotifySettings = msgspec.field(default_factory=NotifySettings)

    def __post_init__(self) -> None:
        check_bed_id(self.bed)
