"""What the models learn from, and what the weights say of it."""

import re

import numpy as np
import pytest
import wfdb

from dsp.models.weights import MARKER_PATH, WEIGHTS_PATH, shipped_weights
from tools.training import rhythms, strips
from tools.training.corpus import ATRIAL, BEATS_MARKED, FOLDS, Recording, folds_of, is_set_aside, load_corpus
from tools.training.paroxysms import paroxysms


def test_a_fifth_of_the_strips_is_in_no_fold_under_either_of_its_names(data_dir):
    folds = folds_of(data_dir, "twelve-lead")
    names = [path.stem for path in (data_dir / "twelve-lead").glob("*.hea")]
    assert 0.17 < 1 - len(folds) / len(names) < 0.23
    assert all(is_set_aside(name) != (name in folds) for name in names)
    assert folds_of(data_dir, "chapman").items() <= folds.items()


def test_the_model_labelled_beats_are_those_that_ludbs_cardiologists_marked(data_dir):
    loops = {loop.name: loop for loop in strips.twelve_lead_loops(data_dir, ("ludb",))}
    agreed = 0
    for name, loop in loops.items():
        marks = wfdb.rdann(str(data_dir / "ludb" / name), "ii")
        marked_s = np.diff(marks.sample[np.array(marks.symbol) == "N"]) / 500
        found_s = np.diff(loop.beats_s)
        shorter, longer = sorted([marked_s, found_s], key=len)
        stretches = np.lib.stride_tricks.sliding_window_view(longer, len(shorter))
        agreed += abs(stretches - shorter).max(axis=1).min() < 0.08
    assert len(loops) > 0.9 * len(folds_of(data_dir, "ludb"))
    assert agreed > 0.95 * len(loops)


def test_a_hand_held_strip_is_labelled_only_where_its_beats_are_plain(data_dir):
    strip = next(load_corpus(data_dir, ("handheld",)))
    spoilt = slice(10 * strip.fs_hz, 12 * strip.fs_hz)
    strip.samples_mv[spoilt] = np.random.default_rng(0).normal(0, 0.3, (2 * strip.fs_hz, 1))
    strips.mark_plain_beats(strip)
    marked = strip.track_at(np.arange(0, 30, 0.5))[:, BEATS_MARKED] == 1
    assert (marked[21:24].any(), marked.mean() > 0.5) == (False, True)


def test_a_paroxysm_joins_patients_of_one_fold_and_labels_each_stretch():
    def patient(fold, in_af):
        """Its fold and rhythm can be read from the frequency of its trace."""
        trace_mv = np.sin(2 * np.pi * (4 + 4 * fold + 2 * in_af) * np.arange(60 * 300) / 300)
        recording = Recording("challenge-2017", "strip", fold, 300, trace_mv.astype("f4")[:, np.newaxis])
        recording.mark(5, 60, {ATRIAL: in_af})
        return recording

    patients = [patient(fold, in_af) for fold in range(FOLDS) for in_af in (0, 1)]
    for joined in paroxysms(patients, 6, np.random.default_rng(0)):
        frequencies_hz = abs(np.fft.rfft(joined.samples_mv.reshape(-1, 250))).argmax(axis=1)
        in_af = joined.track_at(np.arange(0.5, joined.duration_s))[:, ATRIAL]
        assert np.array_equal(frequencies_hz, 4 + 4 * joined.fold + 2 * in_af)
        assert np.count_nonzero(np.diff(in_af)) == 6


def test_lasting_rhythms_have_early_beats_of_both_kinds_and_only_ectopic_ones_are_s():
    rng, s_shares, uneven_count = np.random.default_rng(0), [], 0
    for _ in range(60):
        times_s, classes, atria = map(np.array, zip(*rhythms.lasting(rng, 0.9), strict=True))
        is_s, intervals_s = classes == "S", np.diff(times_s)
        assert times_s[-1] > 0.95 * rhythms.LASTING_S
        assert np.array_equal(is_s, atria == "ectopic")
        if is_s.any():
            assert np.median(intervals_s[is_s[1:]]) < 0.93 * np.median(intervals_s[~is_s[1:]])
        else:
            uneven_count += (intervals_s[1:] < 0.8 * intervals_s[:-1]).any()
        s_shares.append(is_s.mean())
    assert uneven_count >= 10
    assert max(s_shares) > 0.7


@pytest.mark.parametrize("path", [WEIGHTS_PATH, MARKER_PATH], ids=lambda path: path.stem)
def test_the_shipped_weights_say_which_commit_and_data_made_them(path):
    weights = shipped_weights(path)
    assert re.fullmatch("[0-9a-f]{12}", str(weights["made.commit"]))
    assert {"mitdb", "twelve-lead", "handheld", "ludb"} <= {
        line.split(":")[0] for line in weights["made.data"]
    }


def test_a_strip_is_labelled_by_its_header_comment(data_dir):
    rhythms = {strip.rhythm for strip in load_corpus(data_dir, ("chapman",))}
    assert rhythms == {"atrial fibrillation", "atrial flutter", "sinus rhythm", "sinus tachycardia"}
