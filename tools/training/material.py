"""Everything that the models learn from: the corpus, its altered excerpts and made-up patients."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tools.training.alterations import EXCERPT_S, altered_excerpts, borrowed_pvcs, has_pvcs
from tools.training.corpus import Recording, load_corpus
from tools.training.retiming import retimed_excerpts
from tools.training.strips import mark_plain_beats, played, twelve_lead_loops
from tools.training.synthetic import synthetic_patient

# Of the excerpts that a long record gives, a short strip gives this share.
_RETIMED_SHARE, _ALTERED_SHARE = 0.17, 0.1


def load_patients(data: Path) -> list[Recording]:
    patients = [*load_corpus(data), *twelve_lead_loops(data)]
    for patient in patients:
        if patient.rhythm == "normal":
            mark_plain_beats(patient)
    return patients


def as_host(loop: Recording, rng: np.random.Generator) -> Recording:
    """Any two of its leads, for long enough to take excerpts from."""
    return played(loop, rng.integers(loop.samples_mv.shape[1], size=2), EXCERPT_S + 2)


def training_material(patients: list[Recording], synthetic_count: int, seed: int) -> Iterator[Recording]:
    """An excerpt keeps its patient's fold. Another seed gives other excerpts and other made-up patients."""
    rng = np.random.default_rng(seed)
    donors = [patient for patient in patients if has_pvcs(patient)]
    for patient in patients:
        yield patient
        if patient.database in ("mitdb", "svdb"):
            own_pvcs = (lambda host=patient: borrowed_pvcs(host, host, rng)) if has_pvcs(patient) else list
            yield from altered_excerpts(patient, own_pvcs, 1, rng)
            yield from retimed_excerpts(patient, own_pvcs, 1, rng)
        elif patient.is_clean_loop:
            host = as_host(patient, rng)
            kin = [donor for donor in donors if donor.fold == patient.fold]

            def others_pvcs(host: Recording = host, kin: list[Recording] = kin) -> list[np.ndarray]:
                return borrowed_pvcs(kin[rng.integers(len(kin))], host, rng)

            yield from altered_excerpts(host, others_pvcs, _ALTERED_SHARE, rng)
            yield from retimed_excerpts(host, others_pvcs, _RETIMED_SHARE, rng)
    for patient_seed in rng.integers(2**31, size=synthetic_count):
        yield synthetic_patient(int(patient_seed))
