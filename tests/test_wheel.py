import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("drivers", "dsp", "ecgmon", "monitor", "replay")


def test_the_wheel_holds_every_file_of_the_packages_and_its_command_starts(tmp_path):
    def run(*command, **options):
        return subprocess.run(
            command, cwd=tmp_path, check=True, capture_output=True, text=True, **options
        ).stdout

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    in_tree = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in names if ".dist-info/" not in name} == in_tree
    assert any(name.endswith("/LICENSE") for name in names)
    assert {"ecgmon/py.typed", "monitor/py.typed"} <= names  # without the second, its names are Any

    site = tmp_path / "site"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        site,
        wheel,
    )
    installed = os.environ | {"PYTHONPATH": str(site)}
    places = "import ecgmon, monitor; from ecgmon import *; print(ecgmon.__file__, monitor.__file__)"
    assert run(sys.executable, "-c", places, env=installed).count(str(site)) == 2
    assert "analyze" in run(site / "bin" / "ecgmon", "--help", env=installed)
    (tmp_path / "in.csv").write_text("II (mV)\n" + "0.25\n0.5\n0.125\n" * 1000)
    run(site / "bin" / "ecgmon", "export", "in.csv", "--fs", "250", "--out", "out.hea", env=installed)
    assert (tmp_path / "out.dat").stat().st_size == 2 * 3000
