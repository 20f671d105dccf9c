import subprocess
import sys
from pathlib import Path

MISSPELT = """
from monitor.common.events import VitalsEvent

def rates(vitals: VitalsEvent) -> object:
    return vitals["hr_bpm"], vitals.get("id"), vitals["hr_bmp"], vitals.get("rythm")
"""


def test_a_misspelt_field_fails_the_linter(tmp_path):
    (tmp_path / "misspelt.py").write_text(MISSPELT)
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path, tmp_path / "misspelt.py"]
    printed = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True).stdout
    errors = [line for line in printed.splitlines() if "error:" in line]
    assert len(errors) == 2
    assert '"hr_bmp"' in errors[0]
    assert '"rythm"' in errors[1]
