"""Opens whatever a SOURCE names: all that `replay` knows, recordings, standard input and MQTT topics."""

from functools import partial

from drivers.source import Source, SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.analysis.actions import Script
from monitor.recording.past import Past, runs_of
from monitor.recording.source import RecordingSource
from monitor.sources.kinds import kind_of


def open_source(name: str | None, options: SourceOptions, *, linger_s: float = 0.0) -> Source:
    """None is the demo patient. Only a board runs in real time.

    A live board on standard input gives `linger_s` of NO_DATA after its pipe closes.
    """
    return kind_of(name).open(name, options, linger_s)


def detector_for(source: Source, chosen: str | None) -> str:
    """Unless one is chosen, a recording is played with the detector that it was made with."""
    return chosen or (source.detector if isinstance(source, RecordingSource) else "network")


def script_for(source: Source, limits: AlarmLimits) -> Script:
    """A recording's actions. Its limits apply unless the user has set others, to see what those would do."""
    if not isinstance(source, RecordingSource):
        return Script()
    return Script(cue for cue in source.cues if cue.action.type != "limits" or limits == AlarmLimits())


def marks_of(source: Source) -> list[float]:
    """When Mark was pressed, if the source is a recording."""
    info, cues = source.info, source.cues if isinstance(source, RecordingSource) else []
    times_s = (info.start_s + cue.sample / info.fs_hz for cue in cues if cue.action.type == "mark")
    return [at_s for at_s in times_s if at_s <= (info.end_s or 0) + 1e-6]


def past_of(source: Source) -> Past | None:
    """A recording's own runs."""
    return partial(runs_of, source.segments) if isinstance(source, RecordingSource) else None
