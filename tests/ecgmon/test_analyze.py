import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import wfdb
from matplotlib import pyplot

import ecgmon
from tests.support import running
from tests.support.physionet import serving
from tests.support.running import alarms, parse_lines
from tests.support.signals import draw, recorded, steady
from tools.rig.services import free_port

ECG = draw(steady(0.5, 30, 70), 30)


@pytest.fixture(autouse=True)
def _no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def command_events(source, folder, *flags):
    running.ecgmon("analyze", source, "--out", folder, *flags, check=True)
    (path,) = folder.glob("*.jsonl")
    return parse_lines(path.read_text())


def streamed(samples, length, fs, **options):
    stream = ecgmon.Stream(fs, origin="replay", **options)
    pushes = [stream.push(samples[first : first + length]) for first in range(0, len(samples), length)]
    return [event for events in pushes for event in events] + stream.finish()


def test_a_source_an_array_and_a_stream_give_the_commands_events_and_tables(data_dir, tmp_path):
    record = data_dir / "mitdb" / "207"
    (tmp_path / "bed.toml").write_text("bed = 'b7'\n[limits]\nhr_low_bpm = 70")
    events = command_events(record, tmp_path, "--duration", 90, "--config", tmp_path / "bed.toml", "--csv")
    assert alarms(events, "hr_low")
    with_config = {"config": tmp_path / "bed.toml"}
    result = ecgmon.analyze(record, duration=90, **with_config)
    assert result.events == events
    # The very values that the file's reader makes of its counts.
    samples = np.float32(np.round(200 * recorded(record, 0, 90, 2)[0])) * np.float32(1 / 200)
    assert ecgmon.analyze(samples, fs=360, **with_config).events == events
    assert streamed(samples, 77, 360, **with_config) == events
    for name in ("beats", "alarms", "vitals"):
        written = pd.read_csv(tmp_path / f"207.{name}.csv")
        table = pd.DataFrame(getattr(result, name))
        pd.testing.assert_frame_equal(table.fillna(-1), written.fillna(-1), check_dtype=False)


def test_nan_is_the_same_gap_as_in_a_record_and_is_never_passed_over(tmp_path):
    samples = np.round(256 * ECG) / 256
    samples[2000:3000] = samples[6000::8] = np.nan
    scale = {"fmt": ["16"], "adc_gain": [256], "baseline": [0]}
    wfdb.wrsamp("gap", 250, ["mV"], ["II"], samples.reshape(-1, 1), write_dir=str(tmp_path), **scale)
    events = command_events(tmp_path / "gap", tmp_path)
    assert alarms(events, "no_data")
    assert alarms(events, "data_loss")[-1]["t"] > 24
    assert ecgmon.analyze(samples, fs=250).events == streamed(samples, 25, 250) == events


def test_whatever_holds_the_samples_they_give_the_same_and_are_left_as_they_were():
    samples = ECG.copy()
    samples[4000:5000] = np.nan
    gap = np.isnan(samples)
    expected = ecgmon.analyze(samples, 250).events
    for same in (
        [None if np.isnan(value) else value for value in samples],
        samples.reshape(-1, 1),
        samples.astype(">f4"),
        np.where(gap, np.inf, samples),
        np.ma.array(ECG, mask=gap),
        pd.Series(samples, index=np.arange(len(samples))[::-1]),
        pd.Series(samples, dtype="Float64"),
        pd.DataFrame({"II": pd.Series(samples, dtype="Float64").astype(object)}),
    ):
        before = repr(np.asarray(same)[4000])
        assert ecgmon.analyze(same, fs=np.int64(250)).events == expected
        assert repr(np.asarray(same)[4000]) == before


@pytest.mark.parametrize(
    ("samples", "scale"),
    [
        (ECG / 1000, {"unit": "V"}),
        (ECG * 1000, {"unit": "µV"}),
        (np.int16(512 + 200 * ECG), {"gain": 200}),
        (np.uint16(512 + 200 * ECG), {"unit": "counts"}),
    ],
)
def test_another_scale_is_refused_until_it_is_stated(samples, scale):
    with pytest.raises(ValueError, match="for millivolts; give unit="):
        ecgmon.analyze(samples, fs=250)
    with pytest.raises(ValueError, match="for millivolts; give unit="):
        streamed(samples, 10, 250)
    result = ecgmon.analyze(samples, fs=250, **scale)
    assert result.vitals["hr_bpm"][-1] == pytest.approx(70, abs=1)
    assert streamed(samples, 100, 250, **scale) == result.events


@pytest.mark.parametrize(
    "samples",
    [np.zeros(7500), np.full(7500, np.nan), draw([], 30, noise_mv=0.001), ECG + 300, ECG / 10, ECG * 8],
)
def test_a_flat_line_an_offset_or_an_unusual_size_is_no_mistake(samples):
    assert ecgmon.analyze(samples, fs=250).events == streamed(samples, 100, 250) != []


def test_a_stream_is_not_stopped_by_what_follows_a_sound_start():
    events = streamed(np.concatenate([ECG, ECG * 1000, ECG / 1000]), 100, 250)
    assert events[-1]["t"] == 90


@pytest.mark.parametrize(
    ("samples", "options", "named"),
    [
        (ECG, {"fs": None}, "rate is missing"),
        (ECG, {"fs": 0.004}, "fs is 0.004"),
        (ECG, {"fs": "fast"}, "fs is 'fast'"),
        (np.array([ECG, ECG]), {}, "transpose"),
        (np.zeros((500, 12)), {}, r"shape \(500, 12\)"),
        (np.zeros((5, 2, 2)), {}, "shape"),
        ([[1, 2], [3]], {}, "shape"),
        (np.column_stack([np.arange(7500) / 250, ECG]), {}, "as time does"),
        (["0.1", "0.2"], {}, "they are text"),
        (ECG * 1j, {}, "complex"),
        ({"II": ECG}, {}, "must be numbers"),
        (ECG, {"unit": "amperes"}, "unit is"),
        (ECG, {"gain": 0}, "gain is"),
        (ECG, {"limits": {"hr_high": 100}}, "use hr_high_bpm"),
        (ECG, {"limits": {"hr_high_bpm": 1000}}, "hr_high_bpm is 1000"),
        (ECG, {"limits": {"vt_beats": "many"}}, "vt_beats"),
        (ECG, {"limits": {"off": "vf"}}, "cannot be switched off"),
        (ECG, {"config": "absent.toml"}, "absent.toml"),
    ],
)
def test_a_mistake_names_its_cause(samples, options, named):
    options = {"fs": 250} | options
    with pytest.raises(ValueError, match=named):
        ecgmon.analyze(samples, **options)
    with pytest.raises(ValueError, match=named):
        ecgmon.Stream(**options).push(samples)


@pytest.mark.parametrize(
    ("source", "options", "named"),
    [
        ([], {"fs": 250}, "empty"),
        (ECG, {"fs": 250, "start": 30}, "end at 30.0 s"),
        (ECG, {"fs": 250, "duration": -1}, "duration above 0"),
        (ECG, {"fs": 250, "lead": "II"}, "lead= does not apply"),
        ("./absent.edf", {}, "no file"),
        ("./absent.edf", {"board": "toaster"}, "board is"),
        ("loop://", {}, "add duration="),
        ("mqtt://127.0.0.1:1/ecg", {}, "topic has no end"),
    ],
)
def test_a_mistake_in_what_to_analyse_names_its_cause(source, options, named):
    with pytest.raises(ValueError, match=named):
        ecgmon.analyze(source, **options)


def test_a_topic_takes_its_login_from_the_settings_file(tmp_path):
    (tmp_path / "bed.toml").write_text(f"[mqtt]\nuser = 'me'\npassword_file = '{tmp_path / 'absent.txt'}'")
    with pytest.raises(ValueError, match=r"absent\.txt"):
        ecgmon.analyze(f"mqtt://127.0.0.1:{free_port()}/ecg", duration=1, config=tmp_path / "bed.toml")


def test_limits_change_the_alarms():
    limits = {"hr_low_bpm": np.float64(80)}
    assert list(ecgmon.analyze(ECG, 250, limits=limits).alarms["kind"]) == ["hr_low"]
    assert alarms(streamed(ECG, 100, 250, limits=limits), "hr_low")
    none = pd.DataFrame(ecgmon.analyze(ECG, 250, limits=limits | {"off": {"hr_low"}}).alarms)
    assert none.empty
    assert list(none) == ["kind", "priority", "onset", "raised", "cleared", "superseded_by", "clock"]


def test_a_part_keeps_the_times_of_the_whole():
    times_s = ecgmon.analyze(ECG, 250, start=10, duration=15).vitals["t"]
    assert (times_s[0], times_s[-1]) == (11, 25)


def test_a_stream_is_live_takes_single_samples_and_outlives_a_bad_push():
    stream, buffer = ecgmon.Stream(fs=250), np.empty(1)
    events = stream.push([])
    for value in ECG[:1000]:
        buffer[0] = value
        events += stream.push(buffer)
    with pytest.raises(ValueError, match="began with one lead"):
        stream.push(np.zeros((5, 2)))
    events += stream.push(float(ECG[1000])) + stream.push(ECG[1001:]) + stream.finish()
    assert events == [event | {"origin": "live"} for event in ecgmon.analyze(ECG, 250).events]
    with pytest.raises(ValueError, match="has finished"):
        stream.push(ECG)


def test_the_plot_shows_every_peak_then_letters_when_zoomed_and_names_the_alarms():
    samples = draw(steady(0.5, 100, 70) + steady(110, 130, 70), 130)
    samples[12_345] = 3
    result = ecgmon.analyze(pd.Series(samples, name="$x^$"), 250)
    figure = result.plot()
    figure.canvas.draw()
    labels, trace, alarm_rows = figure.axes
    assert np.max(trace.lines[0].get_ydata()) == 3
    assert sum(len(line.get_xdata()) for line in labels.lines) == len(result.beats)
    assert "Asystole" in [tick.get_text() for tick in alarm_rows.get_yticklabels()]
    trace.set_xlim(20, 30)
    in_view = result.beats[(result.beats["at"] >= 20) & (result.beats["at"] <= 30)]
    assert [(text.get_position()[0], text.get_text()) for text in labels.texts] == in_view[
        ["at", "label"]
    ].tolist()
    assert np.array_equal(trace.lines[0].get_ydata(), np.float32(samples[5000:7501]))
    assert np.ptp(result.plot(start=103, duration=5).axes[1].get_ylim()) > 0.99
    with pytest.raises(ValueError, match="runs from 0 to 130 s"):
        result.plot(start=200)


def test_a_long_signal_is_read_again_for_its_plot(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.library.kept_signal.MOST_KEPT_BYTES", 1000)
    monkeypatch.chdir(tmp_path)
    np.savetxt("a.csv", ECG, header="ECG (mV)", comments="")
    from_array, from_file, too_late = (ecgmon.analyze(one, 250, start=2) for one in (ECG, "a.csv", "a.csv"))
    monkeypatch.chdir(tmp_path.parent)
    for result in (from_array, from_file):
        np.testing.assert_allclose(result.plot().axes[1].lines[0].get_ydata(), ECG[500:], atol=1e-6)
    np.savetxt(tmp_path / "a.csv", ECG[:5000], header="ECG (mV)", comments="")
    with pytest.raises(ValueError, match="has changed"):
        too_late.plot()


def test_the_import_is_light_and_use_prints_nothing_starts_no_thread_and_needs_no_pandas(
    data_dir, monkeypatch
):
    files = {f"/mitdb/1.0.0/{path.name}": path.read_bytes() for path in data_dir.glob("mitdb/119.*")}
    script = f"""
import sys, threading
sys.modules["pandas"] = None
import ecgmon
assert not {{"numpy", "numba"}} & set(sys.modules) and set(ecgmon.__all__) <= set(dir(ecgmon))
threading.Thread.start = None
assert len(ecgmon.analyze({str(data_dir / "mitdb" / "119")!r}, duration=20).beats)
assert len(ecgmon.analyze("mitdb/119", duration=20).beats)
assert ecgmon.Stream(250).push([0.0] * 500)
assert not {{"matplotlib", "PyQt5", "amqtt", "aiomqtt"}} & set(sys.modules)
"""
    with serving(files, monkeypatch) as server:
        result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "/mitdb/1.0.0/119.dat" in server.requests
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


@pytest.mark.parametrize("before", ["pass", "gc.disable()", "gc.freeze()"])
def test_the_first_use_leaves_the_collector_as_it_was(before):
    state = "print(gc.isenabled(), gc.get_freeze_count() > 0)"
    script = f"import gc, ecgmon; {before}; {state}; ecgmon.analyze; {state}"
    first, last = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert last == first


@pytest.mark.parametrize(
    "value", [1e308, 10**400, -1e308, 3j, b"a", [1], object()], ids=lambda v: repr(v)[:8]
)
@pytest.mark.parametrize("name", ["fs", "unit", "start", "duration", "limits", "config", "board"])
def test_an_absurd_argument_is_a_value_error(name, value):
    with pytest.raises(ValueError, match=name):
        ecgmon.analyze(ECG, **{"fs": 250, name: value})


def test_two_threads_on_one_stream_lose_no_event():
    one_beat = ECG[2500:2714]
    alone, shared = ecgmon.Stream(250), ecgmon.Stream(250)
    expected = [event for _ in range(400) for event in alone.push(np.tile(one_beat, 4))]
    with ThreadPoolExecutor(4) as pool:
        events = [event for part in pool.map(shared.push, [np.tile(one_beat, 4)] * 400) for event in part]
    assert sorted(map(repr, events)) == sorted(map(repr, expected))
