"""Opens whatever the user names as a source."""

from contextlib import ExitStack
from pathlib import Path

import drivers
from drivers.gain_check import GainCheck
from drivers.options import check_options
from drivers.source import Source, SourceError, SourceOptions
from replay.encoding import printable
from replay.formats.recognising import open_by_content
from replay.locating import existing_file, is_header, locate, split_member
from replay.recording import BLOCK_SAMPLES, Recording, RecordingSource, TrimmedSource


def open_source(name: str | None, options: SourceOptions | None = None) -> Source:
    """Open a file, a PhysioNet record, a serial port or, for None, the demo patient.

    All but a port are unpaced: `read()` returns minutes of signal at once. Anything that the user
    can put right raises SourceError.
    """
    options = options or SourceOptions()
    check_options(options)
    if name is None:
        from replay.demo import DemoPatient

        return RecordingSource(DemoPatient(options), options)
    try:
        if drivers.is_port(name):
            return drivers.open_board(name, options)
        return _open_file(name, options)
    except OSError as error:
        raise SourceError(
            f"{printable(str(error.filename or name))} cannot be read ({error.strerror}); check its path and "
            "permissions, and that no other program has it locked."
        ) from error


def _open_file(name: str, options: SourceOptions) -> Source:
    source: Source
    with ExitStack() as on_failure:
        if options.board is not None:
            from replay.capture import open_capture

            capture = on_failure.enter_context(open_capture(existing_file(name), options))
            source = TrimmedSource(capture, options)
        else:
            recording = _open_recording(name, options)
            on_failure.callback(recording.close)
            _check_gain(printable(Path(name).name), recording, options)
            source = RecordingSource(recording, options)
        on_failure.pop_all()
    return source


def _open_recording(name: str, options: SourceOptions) -> Recording:
    file_name, member = split_member(name)
    path = locate(file_name)
    if is_header(path):
        from replay.formats.wfdb.record import WfdbRecord

        return WfdbRecord(path, options)
    return open_by_content(path, member, options)


def _check_gain(label: str, recording: Recording, options: SourceOptions) -> None:
    """The file's beginning is judged whatever the span, since a trace that shrinks later is the patient's."""
    if options.gain_counts_per_mv is None:
        return
    check, position = GainCheck(recording.info.fs_hz, options.gain_counts_per_mv), 0
    while not check.is_settled and (count := recording.count_before(position + BLOCK_SAMPLES) - position) > 0:
        block = recording.read(position, count)
        check.add(block)
        position += len(block)
    if check.problem:
        raise SourceError(f"{label}: {check.problem}")
