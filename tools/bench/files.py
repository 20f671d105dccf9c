"""Reading long files without analysing them, each in a process of its own."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import edfio
import numpy as np
import soundfile

from replay import open_source
from tools.bench.figures import Setup, Table
from tools.bench.timing import in_own_process, peak_mb
from tools.rig.signals import FS_HZ, recordings, to_counts, write_212, write_header

TITLES = ("File, at 360 Hz", "Opening", "Opening and reading", "Peak memory")


def write_flac(setup: Setup) -> Path:
    with soundfile.SoundFile(setup.folder / "day.dat", "w", 96_000, 2, "PCM_16", format="FLAC") as file:
        for piece in recordings(setup.data, 24):
            file.write(to_counts(piece))
    return write_header(setup.folder, "day", 516, 2)


def write_edf(setup: Setup) -> Path:
    counts = np.concatenate([to_counts(piece) for piece in recordings(setup.data, 24)])
    signals = [
        edfio.EdfSignal.from_digital(lead, FS_HZ, label=name, physical_dimension="uV")
        for name, lead in zip(("ECG II", "ECG V1"), counts.T.copy(), strict=True)
    ]
    edfio.Edf(signals).write(setup.folder / "day.edf")
    return setup.folder / "day.edf"


def write_table(setup: Setup, hours: float, stamp: Callable[[float], str]) -> Path:
    counts = (count for piece in recordings(setup.data, hours) for count in to_counts(piece[:, 0]).tolist())
    with (setup.folder / "table.csv").open("w") as file:
        file.write("time,ecg\n")
        file.writelines(f"{stamp(row / FS_HZ)},{count}\n" for row, count in enumerate(counts))
    return setup.folder / "table.csv"


CASES: dict[str, Callable[[Setup], Path]] = {
    "WFDB format 212, two leads, 24 h": lambda s: write_212(s.folder, "day", recordings(s.data, 24), 2),
    "WFDB FLAC, two leads, 24 h": write_flac,
    "EDF, two leads, 24 h": write_edf,
    "Table with seconds, 1 h": lambda s: write_table(s, 1, "{:.3f}".format),
    "Table with seconds, 6 h": lambda s: write_table(s, 6, "{:.3f}".format),
    "Table with clock times, 1 h": lambda s: write_table(s, 1, lambda t: f"{t // 60:.0f}:{t % 60:06.3f}"),
}


def read(path: Path) -> tuple[str, ...]:
    started_s = time.process_time()
    with open_source(str(path)) as source:
        opening_s = time.process_time() - started_s
        while source.read() is not None:
            pass
    memory_mb = peak_mb(Path("/proc/self/status").read_text())
    return f"{opening_s:.2f} s", f"{time.process_time() - started_s:.2f} s", f"{memory_mb:.0f} MB"


def tables(setup: Setup) -> Iterator[Table]:
    yield Table(TITLES, ((name, *in_own_process(read, write(setup))) for name, write in CASES.items()))
