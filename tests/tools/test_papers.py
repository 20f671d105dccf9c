import numpy as np
import pytest
from sklearn.svm import SVC

from dsp.nonlinear import Rhythm, analyse_attractor, health_classifier
from dsp.nonlinear.seven_rhythms.features import DEFAULT_READING, RhythmFeatures
from tools.papers import interval_results, ptb, records, rhythm_training
from tools.papers.rhythm_cases import Case, label_stretch

# The healthy and the PVC group's means by an independent implementation, and their last digit.
CHECKED = {
    "SD1, beats/min": (5.01, 24.44, 0.01),
    "SD2, beats/min": (6.71, 19.75, 0.01),
    "SD1/SD2": (0.71, 1.34, 0.01),
    "Ellipse area": (121, 1528, 1),
    "Sample entropy, r = 0.1": (1.81, 1.55, 0.01),
    "Sample entropy, r = 0.5": (0.49, 0.55, 0.01),
    "Sample entropy, r = 0.9": (0.23, 0.38, 0.01),
    "SDSD, beats/min": (7.08, 34.56, 0.01),
    "Central tendency, r = 1.0": (0.80, 0.43, 0.01),
}


def case(record, truth, largest_fd_step=0.05, average_fdh=1.3, max_st=200.0):
    features = RhythmFeatures(largest_fd_step, average_fdh, max_st, np.empty(0), np.empty(0), np.empty(0))
    return Case(record, truth, {DEFAULT_READING: features}, np.empty(0))


def test_group_means_match_an_independent_implementation(data_dir):
    healthy, pvc = (
        interval_results.group_means(data_dir, one)
        for one in (interval_results.HEALTHY, interval_results.PVC)
    )
    for figure, (*expected, last_digit) in CHECKED.items():
        assert [healthy[figure], pvc[figure]] == pytest.approx(expected, abs=last_digit), figure


def test_no_held_out_record_is_trained_on():
    assert not {*records.MITDB_TRAINING} & {*records.MITDB_DS2, "118", "119"}
    cases = [case(f"record {row // 3}", [Rhythm.NORMAL, Rhythm.PVC][row % 2]) for row in range(60)]
    for train, held_out in rhythm_training.folds(cases):
        assert not {one.record for one in train} & {one.record for one in held_out}


@pytest.mark.parametrize(
    ("record", "rhythm"),
    [
        ("mitdb/122", "normal"),
        ("mitdb/106", "pvc"),
        ("mitdb/201", "af"),
        ("mitdb/209", "psvt"),
        ("cudb/cu01", "vf"),
    ],
)
def test_stretches_are_labelled_from_the_annotations(data_dir, record, rhythm):
    assert label_stretch(records.read_annotations(data_dir / record), 0) == rhythm


def test_training_learns_separable_classes():
    cases = [case("a", Rhythm.AF, max_st=st) for st in range(110, 140)]
    cases += [case("b", Rhythm.FLUTTER, average_fdh=1.1, max_st=st) for st in range(110, 140, 3)]
    cases += [case("c", Rhythm.VF, largest_fd_step=0.3), case("d", Rhythm.NORMAL)]
    network = rhythm_training.fit_network(cases)
    thresholds = rhythm_training.fit_thresholds(cases, network)
    assert rhythm_training.classify_cases(cases, thresholds, network) == [one.truth for one in cases]


def test_the_shipped_classifier_was_trained_on_today_s_features(data_dir):
    """After a change to the analysis, run tools.papers.train and tools.papers.reproduce --write."""
    fit = analyse_attractor(ptb.read_minute(data_dir / "ptbdb/s0015lre", "v1")).fit
    first_vector = health_classifier("v1", "gamma1").vectors[0]
    assert (fit.alpha1, fit.gamma1) == pytest.approx(first_vector, abs=0.005)


def test_the_exported_support_vectors_score_as_scikit_learn_does():
    points = np.random.default_rng(0).normal(size=(60, 2)) * [0.3, 5]
    healthy, scale = np.abs(points[:, 0]) < 0.3, points.std(axis=0)
    model = SVC(gamma=0.5, class_weight="balanced").fit(points / scale, healthy)
    probes = points[::-1] * 0.7
    assert ptb.fit_classifier(points, healthy).score(probes) == pytest.approx(
        model.decision_function(probes / scale)
    )
