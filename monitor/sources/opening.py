"""Opens whatever a SOURCE names: all that `replay` knows, recordings, standard input and MQTT topics."""

import replay
from drivers.source import Source, SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Script
from monitor.recording.layout import names_recording
from monitor.recording.source import RecordingSource
from monitor.sources.topic_url import names_topic

STANDARD_INPUT = "-"


def open_source(name: str | None, options: SourceOptions, *, linger_s: float = 0.0) -> Source:
    """None is the demo patient. Only a board runs in real time.

    A live board on standard input gives `linger_s` of NO_DATA after its pipe closes.
    """
    if name == STANDARD_INPUT:
        from monitor.sources.standard_input import open_standard_input

        return open_standard_input(options, linger_s=linger_s)
    if name is not None and names_topic(name):
        from monitor.sources.topic import open_topic  # the network library is slow to import

        return open_topic(name, options)
    if name is not None and names_recording(name):
        return RecordingSource(name, options)
    return replay.open_source(name, options)


def script_for(source: Source, limits: AlarmLimits) -> Script:
    """A recording's actions. Its limits apply unless the user has set others, to see what those would do."""
    if not isinstance(source, RecordingSource):
        return Script()
    return Script(cue for cue in source.cues if cue.action.type != "limits" or limits == AlarmLimits())
