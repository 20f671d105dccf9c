"""`lsl://[NAME]`: a Lab Streaming Layer stream."""

import os
import threading
import time
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pylsl

from drivers.live.board import BoardSource
from drivers.live.inlet import ByteQueue, Inlet
from drivers.protocols.decoded import Decoded
from drivers.source import Source, SourceError, SourceOptions
from monitor.common.errors import printable, reason
from replay.formats.channels.recording import as_signal
from replay.formats.leads import ECG_WORDS, choose_leads
from replay.formats.limits import check_rate, check_signal_count

_FIRST_LOOK_S, _LOOK_EVERY_S, _ANSWER_S, _WAIT_S = 1.5, 0.25, 2.0, 0.02
_SILENT_S = 2.0
_BUFFER_S = 10
# Most senders stamp a chunk as they push it. Only stamps that have long kept exact step can show a gap.
_EXACT_S, _TRUSTED_AFTER_S, _GAPS_S = 2e-4, 2.0, (0.02, 10.0)
_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


def open_stream(url: str, options: SourceOptions) -> Source:
    """A stream that is not there yet is waited for. A choice of streams is an error."""
    if not ("LSLAPICFG" in os.environ or any(Path(name).expanduser().exists() for name in _CONFIG_FILES)):
        pylsl.set_config_content("[log]\nlevel = -3\n")  # its chatter would bury the alarms
    inlet = StreamInlet(unquote(url.partition("://")[2]), options)
    try:
        inlet.start()
        return BoardSource(inlet, options)
    except BaseException:
        inlet.close()
        raise


class StreamInlet(Inlet):
    burst_s = 1.0
    silence = "the LSL stream is there but sends nothing: check its device"
    decoder: Decoded

    def __init__(self, wanted: str, options: SourceOptions) -> None:
        self.name, self.decoder = f"lsl://{printable(wanted)}", Decoded("LSL stream")
        self._wanted, self._options = wanted, options
        self._stream: Any = None
        self._own: set[str] = set()  # the ids of the streams that have been taken
        self._strangers: set[str] = set()  # and of those that ran beside one, which may be another patient's
        self._heard_s = self._exact_s = 0.0
        self._last_stamp_s = -np.inf
        self._queue, self._closing = ByteQueue(most_bytes=1 << 22), threading.Event()
        self._column, self._factor = 0, 1.0
        self._resolver = pylsl.ContinuousResolver(forget_after=3.0)

    @property
    def is_up(self) -> bool:
        return self._stream is not None

    def start(self) -> None:
        time.sleep(_FIRST_LOOK_S)
        self._look()
        threading.Thread(target=self._run, name="lsl", daemon=True).start()

    def read(self, wait_s: float) -> bytes:
        return self._queue.take(wait_s)

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        look_s = 0.0
        while not self._closing.wait(_WAIT_S):
            try:
                if self._stream:
                    self._pull()
                if time.monotonic() >= look_s:
                    look_s = time.monotonic() + _LOOK_EVERY_S
                    self._look()
            except SourceError as error:
                self.problem = str(error).rstrip(".")
            except Exception as error:
                self._stream, self.problem = None, f"the LSL stream has stopped ({printable(reason(error))})"

    def _look(self) -> None:
        streams = {each.uid(): each for each in self._resolver.results() if self._is_wanted(each)}
        if self._stream and time.monotonic() - self._heard_s < _SILENT_S:
            if others := streams.keys() - self._own:
                self._strangers |= others
                self.decoder.stranger = "another LSL stream of the same name is ignored"
                self.decoder.stranger_count += 1
            return
        # One that has been lost may only have been out of reach, so it is tried again if there is no new one.
        new = streams.keys() - self._own - self._strangers
        choices = [streams[uid] for uid in new or (() if self._stream else streams.keys() & self._own)]
        if len(choices) > 1 and new:
            names = sorted({f"lsl://{printable(each.name())}" for each in choices})
            cure = f"name one, as {' or '.join(names)}" if len(names) > 1 else "give each a name of its own"
            raise SourceError(f"There are several such LSL streams: {cure}.")
        if choices:
            self._connect(max(choices, key=lambda each: each.created_at()))
        elif not self._stream:
            what = f"called {printable(self._wanted)}" if self._wanted else "of type ECG"
            self.problem = f"there is no LSL stream {what}: start its sender, on this network"

    def _is_wanted(self, found: Any) -> bool:
        return found.name() == self._wanted if self._wanted else found.type().casefold() in ("ecg", "ekg")

    def _connect(self, found: Any) -> None:
        stream, label = pylsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False), "The LSL stream"
        try:
            info = stream.info(_ANSWER_S)
            self._learn(label, info)
            stream.open_stream(_ANSWER_S)
        except RuntimeError:  # pylsl's errors for a time-out and a loss
            self.problem = "the LSL stream does not answer: check its sender, and any firewall"
            return
        self._own.add(found.uid())
        self._wanted, self._stream = found.name(), stream
        self._heard_s, self._last_stamp_s, self._exact_s = time.monotonic(), -np.inf, 0.0

    def _learn(self, label: str, info: Any) -> None:
        if info.channel_format() == pylsl.cf_string:
            raise SourceError(f"{label} carries text, such as markers; name the one that has the ECG.")
        check_signal_count(label, info.channel_count())
        if (fs_hz := info.nominal_srate()) and not self._options.fs_hz:
            check_rate(label, fs_hz)
        signals, channel = [], info.desc().child("channels").child("channel")
        for index in range(info.channel_count()):
            is_ecg = bool(ECG_WORDS.search((channel.child_value("type") or info.type()).lower()))
            title = channel.child_value("label") or channel.child_value("name") or "ECG" * is_ecg
            signals.append(as_signal(title, index, channel.child_value("unit"), fs_hz, is_ecg=is_ecg))
            channel = channel.next_sibling("channel")
        column = choose_leads(label, signals, self._options.lead)[0]
        unit_mv, decoder = signals[column].mv_per_unit, self.decoder
        if decoder.counts_per_mv and not unit_mv:
            raise SourceError(f"{label} has come back without its unit; start the monitor again.")
        # Counts are published as whole numbers, so fractions of an unknown unit are made larger.
        is_float = info.channel_format() in (pylsl.cf_float32, pylsl.cf_double64)
        factor = 1000 * unit_mv if unit_mv else 1000 if is_float else 1
        self._column, self._factor = column, 1 if self._options.gain_counts_per_mv else factor
        decoder.lead_name, decoder.fs_hz = signals[column].name, fs_hz or None
        decoder.counts_per_mv = 1000 if unit_mv else None

    def _pull(self) -> None:
        samples, stamps_s = self._stream.pull_chunk(0.0, 4096)
        if not len(stamps_s):
            return
        self._heard_s = time.monotonic()
        with np.errstate(over="ignore"):
            values = (np.array(samples, float)[:, self._column] * self._factor).astype(np.float32)
        if fs_hz := self.decoder.fs_hz:
            values = self._with_gaps(values, np.array(stamps_s), fs_hz)
        self._queue.put(values.tobytes())

    def _with_gaps(self, values: Any, stamps_s: Any, fs_hz: float) -> Any:
        late_s, self._last_stamp_s = np.diff(stamps_s, prepend=self._last_stamp_s) - 1 / fs_hz, stamps_s[-1]
        pieces, first = [], 0
        for place in np.flatnonzero(~(np.abs(late_s) < _EXACT_S)).tolist():
            self._exact_s += (place - first) / fs_hz
            pieces.append(values[first:place])
            if self._exact_s >= _TRUSTED_AFTER_S and _GAPS_S[0] < late_s[place] < _GAPS_S[1]:
                pieces.append(np.full(round(late_s[place] * fs_hz), np.nan, np.float32))
            else:
                self._exact_s = 0.0
            first = place
        self._exact_s += (len(values) - first) / fs_hz
        return np.concatenate([*pieces, values[first:]])
