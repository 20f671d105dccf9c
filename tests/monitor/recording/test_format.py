"""What goes into an archive comes out of the source, and out of wfdb."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from msgspec.structs import replace

from drivers.source import Block, Origin, SampleState, SourceError, SourceOptions
from monitor.alarms.limits import AlarmLimits
from monitor.recording.archive import Archive
from monitor.recording.layout import Description
from monitor.recording.recording_settings import RecordingSettings
from monitor.sources.opening import open_source

PLACE = Description(
    run_id="a",
    bed="bed-1",
    origin=Origin.LIVE,
    fs_hz=100.0,
    leads=("II", "V 1"),
    calibrated=True,
    run_start_s=0.0,
    limits=AlarmLimits(),
)


def ramp(count, start=0):
    return Block.of(np.arange(2 * start, 2 * (start + count)).reshape(count, 2) % 2001 / 200)


def store(folder, blocks, place=PLACE, **settings):
    archive = Archive(folder, RecordingSettings(**settings))
    position = 0
    for block in blocks:
        archive.add_samples(place, position, block)
        position += len(block)
    archive.close_segment()


def load(name, **options):
    with open_source(str(name), SourceOptions(**options)) as source:
        blocks = list(iter(source.read, None))
    return source, np.concatenate([b.samples for b in blocks]), np.concatenate([b.states for b in blocks])


@st.composite
def any_block(draw):
    count = draw(st.integers(1, 20))
    samples = draw(arrays(np.float32, (count, 2), elements=st.floats(width=32)))
    return Block(samples, draw(arrays(np.uint8, count, elements=st.integers(0, 3))))


@given(blocks=st.lists(any_block(), min_size=1, max_size=4))
def test_any_values_come_back_exactly(tmp_path_factory, blocks):
    folder = tmp_path_factory.mktemp("recording")
    store(folder, blocks)
    _, samples, states = load(folder)
    np.testing.assert_array_equal(samples, np.concatenate([block.samples for block in blocks]))
    np.testing.assert_array_equal(states, np.concatenate([block.states for block in blocks]))


def test_segments_are_ordinary_wfdb_records(tmp_path):
    store(tmp_path, [ramp(2500), Block.gap(100, 2, SampleState.LEAD_OFF)], segment_s=10)
    records = [wfdb.rdrecord(str(path.with_suffix(""))) for path in sorted(tmp_path.glob("*.hea"))]
    assert [record.sig_len for record in records] == [1000, 1000, 600]
    assert (records[0].fs, records[0].sig_name, records[0].units) == (100, ["II", "V_1"], ["mV", "mV"])
    signal = np.concatenate([record.p_signal for record in records])
    np.testing.assert_allclose(signal[:2500], ramp(2500).samples, atol=1e-6)
    assert np.isnan(signal[2500:]).all()
    assert (tmp_path / "run0001_0001.exact").stat().st_size == 0


def test_large_counts_after_small_ones_stay_readable_in_wfdb(tmp_path):
    blocks = [Block.of(np.full((5, 2), value)) for value in (0, 8_000_000)]
    store(tmp_path, blocks, replace(PLACE, calibrated=False))
    assert wfdb.rdrecord(str(tmp_path / "run0001_0002")).p_signal[0, 0] == 8_000_000
    source, samples, _ = load(tmp_path, gain_counts_per_mv=1e6)
    assert (source.info.calibrated, samples[-1, 0]) == (True, 8)


def test_a_second_run_overwrites_nothing_and_follows_the_first(tmp_path):
    store(tmp_path, [ramp(300)])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    store(tmp_path, [ramp(200, 300)], replace(PLACE, run_id="b"))
    assert all(path.read_bytes() == content for path, content in before.items())
    source, samples, _ = load(tmp_path)
    np.testing.assert_array_equal(samples, ramp(500).samples)
    assert [cue.sample for cue in source.cues if cue.action.type == "restart"] == [300]
    np.testing.assert_array_equal(load(tmp_path / "run0002")[1], ramp(200, 300).samples)


def test_unlike_runs_are_not_joined(tmp_path):
    store(tmp_path, [ramp(300)])
    store(tmp_path, [ramp(300)], replace(PLACE, run_id="b", bed="bed-2"))
    with pytest.raises(SourceError, match=r"name one of them, such as .*run0002"):
        load(tmp_path)


def test_a_missing_segment_is_a_gap_of_its_length(tmp_path):
    store(tmp_path, [ramp(3000)], segment_s=10)
    (tmp_path / "run0001_0002.hea").unlink()
    _, samples, states = load(tmp_path)
    assert (states[1000:2000] == SampleState.NO_DATA).all()
    np.testing.assert_array_equal(samples[2000:], ramp(1000, 2000).samples)


def test_start_duration_and_lead_apply(tmp_path):
    store(tmp_path, [ramp(3000)], replace(PLACE, run_start_s=100.0), segment_s=10)
    source, samples, _ = load(tmp_path, start_s=105, duration_s=10, lead="v 1")
    assert (source.info.start_s, source.info.end_s, source.info.leads) == (105, 115, ("V 1", "II"))
    np.testing.assert_array_equal(samples, ramp(1000, 500).samples[:, ::-1])
    for mistake, named in (({"start_s": 130}, "ends at 130"), ({"lead": "V5"}, "no lead 'V5'")):
        with pytest.raises(SourceError, match=named):
            load(tmp_path, **mistake)


def test_the_cap_removes_the_oldest_segments_and_nothing_else(tmp_path):
    notes = tmp_path / "notes.dat"
    notes.write_text("mine")
    store(tmp_path, [ramp(100, start) for start in range(0, 60_000, 100)], max_mb=0.1)
    assert 50_000 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 102_000
    assert notes.read_text() == "mine"
    source, samples, _ = load(tmp_path)
    assert source.info.end_s == 600
    np.testing.assert_array_equal(samples, ramp(len(samples), round(source.info.start_s * 100)).samples)


def test_files_that_end_in_the_middle_of_a_record_are_read_up_to_there(tmp_path):
    store(tmp_path, [ramp(300)])
    for suffix, scrap in (
        (".dat", b"\1\2\3"),
        (".exact", b"\1"),
        (".jsonl", b'{"type":"relearn","sample":1'),
    ):
        with (tmp_path / f"run0001_0001{suffix}").open("ab") as file:
            file.write(scrap)
    np.testing.assert_array_equal(load(tmp_path)[1], ramp(300).samples)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [('"format":1', '"format":2', "upgrade ecgmon"), ('"fs_hz":100.0', '"fs_hz":0', "is damaged")],
)
def test_a_newer_or_damaged_header_is_refused(tmp_path, old, new, named):
    store(tmp_path, [ramp(300)])
    header = tmp_path / "run0001_0001.hea"
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(SourceError, match=named):
        load(tmp_path)
