import subprocess
import sys
from pathlib import Path

from dsp.beats.timing import Timing
from dsp.state import as_array


def test_a_misspelt_field_fails_the_type_check(tmp_path):
    source = tmp_path / "stage.py"
    source.write_text(
        "from dsp.rhythm.switch import Switch\n"
        "def stage(switch: Switch) -> None:\n"
        "    switch.evidence = 0.0\n"
        "    switch.evidense = 0.0\n"
    )
    command = [sys.executable, "-m", "mypy", source]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    (error,) = [line for line in result.stdout.splitlines() if "error:" in line]
    assert 'has no attribute "evidense"' in error


def test_a_new_state_is_zeroed_aligned_and_shared_with_its_array():
    timing = Timing.new()
    assert not timing.intervals_s.any()
    timing.count = 3
    assert as_array(timing)["count"].tolist() == [3]
    assert as_array(timing).ctypes.data % 64 == 0
