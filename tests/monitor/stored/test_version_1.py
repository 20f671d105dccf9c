"""What users stored must open whole. Commit 1ac01b0 wrote or read the files in version_1: never remake them.

The recording is 33 s of a made-up patient, with a change of limits, an asystole that is acknowledged, a
relearn and a lead that comes off. The outbox holds that run's alarm events, as no broker was listening.
"""

import shutil
import tomllib
from pathlib import Path

import msgspec
import numpy as np
import pytest
import wfdb
from msgspec.structs import replace

from drivers.source import SampleState, SourceOptions
from monitor.batch import analyse
from monitor.mqtt.broker_settings import Address
from monitor.mqtt.publishing.outbox_file import outbox_path
from monitor.settings import load_settings
from monitor.sources.opening import open_source
from tests.support.beds import Bed
from tests.support.brokers import Listener, wait_until
from tests.support.running import alarms, parse_lines

STORED = Path(__file__).with_name("version_1")
RECORDING = STORED / "recording"
OUTBOX = STORED / "live-ward_7-7b1571a3781ec45a.sqlite"


def recorded_events():
    return [event for path in sorted(RECORDING.glob("*.jsonl")) for event in parse_lines(path.read_text())]


def test_every_setting_keeps_its_value_and_newer_ones_leave_the_latch_as_it_was():
    written = tomllib.loads((STORED / "settings.toml").read_text())
    loaded = msgspec.json.decode(msgspec.json.encode(load_settings(STORED / "settings.toml")))
    assert loaded["bed"] == written.pop("bed")
    for table, values in written.items():
        assert {key: loaded[table][key] for key in values} == values
    assert loaded["announcing"]["latch_s"] is None


def test_the_recording_gives_every_sample_and_action():
    with open_source(str(RECORDING), SourceOptions()) as source:
        blocks = list(iter(source.read, None))
    records = [wfdb.rdrecord(str(path.with_suffix(""))) for path in sorted(RECORDING.glob("*.hea"))]
    expected = np.concatenate([record.p_signal for record in records]).astype(np.float32)
    np.testing.assert_array_equal(np.concatenate([block.samples for block in blocks]), expected)
    states = np.concatenate([block.states for block in blocks])
    assert states.tolist() == [SampleState.OK] * 4000 + [SampleState.LEAD_OFF] * 125
    limits = load_settings(STORED / "settings.toml").limits
    assert [(cue.sample, *cue.action) for cue in source.cues] == [
        (0, "limits", limits),
        (1250, "limits", replace(limits, hr_high_bpm=125)),
        (3625, "relearn", None),
    ]


def test_the_recording_replays_under_its_own_limits():
    with open_source(str(RECORDING), SourceOptions()) as source:
        events = [event for _, found in analyse(source) for event in found]
    (then,), (now,) = alarms(recorded_events(), "asystole"), alarms(events, "asystole")
    assert now["t"] == pytest.approx(then["t"], abs=0.3)  # the default limit would make it 0.5 s later


def test_the_outbox_is_found_by_its_name_and_delivered(mosquitto):
    assert outbox_path(Address("127.0.0.1", 39051), "ward 7", "live").name == OUTBOX.name
    path = outbox_path(mosquitto.settings.address, "ward 7", "live")
    path.parent.mkdir(parents=True)
    shutil.copy(OUTBOX, path)
    queued = [event for event in recorded_events() if event["type"] == "alarm"]
    with Listener(mosquitto.port) as heard, Bed(mosquitto.settings, bed="ward 7", origin="live"):
        wait_until(lambda: len(heard.payloads("alarm")) >= len(queued))
    assert heard.payloads("alarm") == queued
    assert len(queued) == 8
