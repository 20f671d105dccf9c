import numpy as np
import pytest

from dsp import FS_HZ, Analyzer

RATES_HZ = [100, 125, 128, 250, 256.41, 360, 976.6, 2000, 4410.5, 20_000]


def trace_of(signal, fs_hz):
    analyzer = Analyzer(fs_hz, keep_trace=True)
    analyzer.process(signal)
    return analyzer.take_trace()[1][:, 0]


def gain_at(tone_hz, fs_hz):
    trace = trace_of(np.sin(2 * np.pi * tone_hz * np.arange(int(20 * fs_hz)) / fs_hz), fs_hz)
    return np.sqrt(2 * np.mean(trace[-10 * FS_HZ :] ** 2))


@pytest.mark.parametrize("fs_hz", RATES_HZ)
def test_the_band_passes_whole_at_any_rate(fs_hz):
    assert [gain_at(tone_hz, fs_hz) for tone_hz in (2, 10, 30)] == pytest.approx([1, 1, 1], abs=0.02)
    assert gain_at(0.5, fs_hz) == pytest.approx(0.707, abs=0.02)
    assert gain_at(40, fs_hz) == pytest.approx(0.68, abs=0.05)


@pytest.mark.parametrize("fs_hz", RATES_HZ[1:])
@pytest.mark.parametrize("hum_hz", [49.5, 50, 60, 61])
def test_hum_is_stopped(fs_hz, hum_hz):
    assert gain_at(hum_hz, fs_hz) < 0.01


def test_nothing_above_the_new_nyquist_rate_folds_back():
    assert max(gain_at(tone_hz, 2000) for tone_hz in (240, 260, 490, 760)) < 0.002


@pytest.mark.parametrize("fs_hz", RATES_HZ)
def test_the_delay_is_taken_out_and_time_does_not_drift(fs_hz):
    times_s = np.arange(int(602 * fs_hz)) / fs_hz
    trace = trace_of(np.exp(-0.5 * ((times_s - 600) / 0.012).clip(-30, 30) ** 2), fs_hz)
    assert np.argmax(trace) == 600 * FS_HZ


def test_an_offset_leaves_no_step_at_the_start():
    assert abs(trace_of(np.full(1000, 40.0), 250)).max() < 1e-6


@pytest.mark.parametrize("fs_hz", [250, 1000, 20_000])
def test_samples_until_decision_names_the_very_sample(fs_hz):
    analyzer = Analyzer(fs_hz)  # on a flat line, each hop and second soon has a finding
    analyzer.process(np.zeros(3 * fs_hz))
    for _ in range(40):
        assert not analyzer.process(np.zeros(analyzer.samples_until_decision - 1))
        assert analyzer.process(np.zeros(1))


def test_the_trace_is_nan_exactly_where_the_input_was():
    signal = np.sin(np.arange(5000) / 10)
    signal[1000:1500] = np.nan
    analyzer = Analyzer(500, keep_trace=True)
    for start in range(0, len(signal), 20):
        analyzer.process(signal[start : start + 20])
    assert np.array_equal(np.flatnonzero(np.isnan(analyzer.take_trace()[1])), np.arange(500, 750))


@pytest.mark.parametrize(
    ("fs_hz", "lead_count", "cause"), [(99, 1, "99 Hz"), (20_001, 1, "20001 Hz"), (250, 3, "3 leads")]
)
def test_an_impossible_signal_is_refused(fs_hz, lead_count, cause):
    with pytest.raises(ValueError, match=cause):
        Analyzer(fs_hz, lead_count)


def test_samples_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match="shape"):
        Analyzer(250, 2).process(np.zeros(10))
