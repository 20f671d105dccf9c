"""Where the kernels leave their findings, until the analyzer collects them."""

import numpy as np

from dsp.findings import Beat, Status
from dsp.kernel import Floats, fields, kernel
from dsp.models.judge import MAX_INPUTS

# The most signal that one call may bring, and room for all that it can hold.
LONGEST_CALL_S = 30
_ROWS = 320

_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}

JOURNAL = fields(
    beats=(fields(**{name: _TYPES[kind] for name, kind in Beat.__annotations__.items()}), _ROWS),
    statuses=(fields(**{name: _TYPES[kind] for name, kind in Status.__annotations__.items()}), _ROWS),
    beat_count=np.int64,
    status_count=np.int64,
    # What each judge was shown, so that training sees exactly what the monitor does.
    candidate_count=np.int64,
    candidates_s=(np.float64, _ROWS),
    finder_inputs=(np.float32, _ROWS, MAX_INPUTS),
    labeller_inputs=(np.float32, _ROWS, MAX_INPUTS),
    vf_inputs=(np.float32, _ROWS, MAX_INPUTS),
    atrial_inputs=(np.float32, _ROWS, MAX_INPUTS),
    flutter_inputs=(np.float32, _ROWS, MAX_INPUTS),
    irregularity_inputs=(np.float32, _ROWS, MAX_INPUTS),
)


@kernel
def copy_inputs(rows: Floats, row: int, inputs: Floats) -> None:
    for k in range(MAX_INPUTS):
        rows[row, k] = inputs[k]
