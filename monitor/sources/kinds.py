"""The kinds of SOURCE: how each is named and opened, and what a command must know of it.

Each opener imports its own libraries, as most are slow to load and few are needed.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from drivers import is_port
from drivers.source import Source, SourceError, SourceOptions
from monitor.recording.layout import names_recording
from monitor.sources.topic_url import names_topic


@dataclass(frozen=True)
class SourceKind:
    title: str  # for messages, which never repeat a name that may hold a password
    is_named: Callable[[str], bool]
    open: Callable[[Any, SourceOptions, float], Source]  # the last is `linger_s` of open_source
    is_on_disk: bool = False
    is_endless: bool = False
    is_pipe: bool = False
    piles_up: bool = False  # its samples wait while the monitor gets ready, so it is opened last
    needs_login: bool = False


def _open_standard_input(_: str, options: SourceOptions, linger_s: float) -> Source:
    from monitor.sources.standard_input import open_standard_input

    return open_standard_input(options, linger_s=linger_s)


def _open_topic(name: str, options: SourceOptions, _: float) -> Source:
    from monitor.sources.topic import open_topic

    return open_topic(name, options)


def _open_strap(name: str, options: SourceOptions, _: float) -> Source:
    with _loading("Bluetooth's library, bleak,", "install ecgmon again"):
        from monitor.sources.polar import open_strap

    return open_strap(name, options)


def _open_lsl(name: str, options: SourceOptions, _: float) -> Source:
    with _loading("Lab Streaming Layer's library", "install liblsl, and name its file in PYLSL_LIB"):
        from monitor.sources.lsl import open_stream

    return open_stream(name, options)


@contextmanager
def _loading(library: str, cure: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, OSError, RuntimeError) as error:
        why = str(error).strip().partition("\n")[0].rstrip(".")
        raise SourceError(f"{library} cannot be loaded ({why}); {cure}.") from None


def _has_scheme(scheme: str) -> Callable[[str], bool]:
    return lambda name: name.lower().startswith(f"{scheme}://")


def _open_recording(name: str, options: SourceOptions, _: float) -> Source:
    from monitor.recording.source import RecordingSource

    return RecordingSource(name, options)


def _open_by_replay(name: str | None, options: SourceOptions, _: float) -> Source:
    import replay

    return replay.open_source(name, options)


# The first that is named is taken, and any other name is a file's.
_KINDS = (
    SourceKind("Standard input", "-".__eq__, _open_standard_input, is_pipe=True, piles_up=True),
    SourceKind("An MQTT topic", names_topic, _open_topic, is_endless=True, needs_login=True),
    SourceKind("A strap", _has_scheme("ble"), _open_strap, is_endless=True, piles_up=True),
    SourceKind("An LSL stream", _has_scheme("lsl"), _open_lsl, is_endless=True, piles_up=True),
    SourceKind("A recording", names_recording, _open_recording, is_on_disk=True),
    SourceKind("A live port", is_port, _open_by_replay, is_endless=True, piles_up=True),
)
_FILE = SourceKind("A file", bool, _open_by_replay, is_on_disk=True)
_DEMO = SourceKind("The demo", bool, _open_by_replay)


class SourceName(str):
    """A name with its kind, which is settled once: a port may be unplugged, or a folder filled, meanwhile."""

    kind: SourceKind

    def __init__(self, name: str) -> None:
        self.kind = next((kind for kind in _KINDS if kind.is_named(name)), _FILE)


def kind_of(name: str | None) -> SourceKind:
    """None is the demo patient."""
    return _DEMO if name is None else (name if isinstance(name, SourceName) else SourceName(name)).kind
