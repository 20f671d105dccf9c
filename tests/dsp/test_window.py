"""Each incremental measure equals its direct computation."""

import antropy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp import FS_HZ, Analyzer, Beat
from dsp.nonlinear import higuchi_dimension, poincare, sample_entropy
from tests.support.signals import draw


def run(seed, duration_s, unevenness_s):
    rng = np.random.default_rng(seed)
    beats_s = np.cumsum(0.6 + unevenness_s * rng.random(2 * duration_s))
    analyzer = Analyzer(FS_HZ, keep_trace=True)
    findings = analyzer.process(draw([(at_s, "N") for at_s in beats_s[beats_s < duration_s]], duration_s))
    return findings, analyzer.take_trace()[1][:, 0].astype(float)


def seconds_with_intervals(findings, span_s):
    beats = []
    for finding in findings:
        if isinstance(finding, Beat):
            beats.append(finding)
        elif finding.is_second:
            inside = [b.rr_ms for b in beats if b.at_s > finding.known_s - span_s + 1e-9 and b.rr_ms > 0]
            yield finding, np.array(inside)


def same(value, expected, within):
    return value == pytest.approx(expected, abs=within, nan_ok=True)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_fractal_dimension(seed):
    findings, trace = run(seed, 45, 0.3)
    direct = {}
    for status, _ in seconds_with_intervals(findings, 10):
        end_s = int(status.known_s) - 1  # the last whole second that has left the filter
        window = trace[(end_s - 10) * FS_HZ : end_s * FS_HZ]
        direct[end_s] = higuchi_dimension(window, 8) if end_s >= 10 else np.nan
        assert same(status.fd, direct[end_s], 1e-4)
        assert same(status.local_fd, abs(direct[end_s] - direct.get(end_s - 10, np.nan)), 1e-4)
    assert status.fd == pytest.approx(antropy.higuchi_fd(window, 8), abs=1e-4)
    assert status.local_fd >= 0


@settings(max_examples=6)
@given(st.integers(0, 1000), st.sampled_from([0.05, 0.15, 0.6]))
def test_poincare_and_sample_entropy(seed, unevenness_s):
    findings, _ = run(seed, 340, unevenness_s)
    for span_s, m, suffix in ((10, 1, ""), (300, 2, "_5min")):
        for status, intervals in seconds_with_intervals(findings, span_s):
            spread = poincare(intervals)
            assert same(getattr(status, f"sd1_ms{suffix}"), spread.sd1, 0.006)
            assert same(getattr(status, f"sd2_ms{suffix}"), spread.sd2, 0.006)
            assert same(getattr(status, f"sampen{suffix}"), sample_entropy(intervals, m, 30.01), 1e-4)
    assert status.sampen_5min == pytest.approx(antropy.sample_entropy(intervals, 2, 30.01), abs=1e-4)


def test_the_sums_hold_after_their_store_has_wrapped():
    findings, _ = run(0, 3200, 0.2)
    last = [finding for finding in findings if finding.known_s > 2800]
    *_, (status, intervals) = seconds_with_intervals(last, 300)
    assert sum(isinstance(finding, Beat) for finding in findings) > 4096
    assert status.sd2_ms_5min == pytest.approx(poincare(intervals).sd2, abs=0.006)
    assert status.sampen_5min == pytest.approx(sample_entropy(intervals, 2, 30.01), abs=1e-4)


def test_an_absurd_sample_leaves_nothing_behind():
    signal = draw([(at_s, "N") for at_s in np.arange(1, 90, 0.8)], 90)
    clean = Analyzer(FS_HZ).process(signal)
    signal[2000] = 1e11
    assert Analyzer(FS_HZ).process(signal)[-1].fd == clean[-1].fd
