"""Opens whatever a SOURCE names: all that `replay` knows, and the monitor's own recordings."""

import replay
from drivers.source import Source, SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Script
from monitor.recording.layout import names_recording
from monitor.recording.source import RecordingSource


def open_source(name: str | None, options: SourceOptions) -> Source:
    """None is the demo patient. Only a board runs in real time."""
    if name is not None and names_recording(name):
        return RecordingSource(name, options)
    return replay.open_source(name, options)


def script_for(source: Source, limits: AlarmLimits) -> Script:
    """A recording's actions. Its limits apply unless the user has set others, to see what those would do."""
    if not isinstance(source, RecordingSource):
        return Script()
    return Script(cue for cue in source.cues if cue.action.type != "limits" or limits == AlarmLimits())
