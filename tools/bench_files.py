"""Measures the CPU time and peak memory of reading long files, each in a process of its own.

Usage: python tools/bench_files.py    (Linux; writes about 300 MB to a temporary folder)
"""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from replay import open_source
from replay.demo import CYCLE_S, FS_HZ, synthesise_cycle

COUNTS = np.round(synthesise_cycle() * 200).astype(np.int16)


def cycles(hours: float) -> range:
    return range(round(hours * 3600 / CYCLE_S))


def write_header(folder: Path, storage_format: int) -> Path:
    signals = "".join(f"day.dat {storage_format} 200 12 0 0 0 0 {lead}\n" for lead in ("II", "V1"))
    (folder / "day.hea").write_text(f"day 2 {FS_HZ:g}\n{signals}")
    return folder / "day.hea"


def write_212(folder: Path) -> Path:
    first, second = (COUNTS & 0xFFF).T
    packed = np.column_stack((first & 0xFF, first >> 8 | second >> 8 << 4, second & 0xFF)).astype(np.uint8)
    with (folder / "day.dat").open("wb") as file:
        for _ in cycles(24):
            file.write(packed.tobytes())
    return write_header(folder, 212)


def write_flac(folder: Path) -> Path:
    import soundfile

    with soundfile.SoundFile(folder / "day.dat", "w", 96_000, 2, "PCM_16", format="FLAC") as file:
        for _ in cycles(24):
            file.write(COUNTS)
    return write_header(folder, 516)


def write_edf(folder: Path) -> Path:
    import edfio

    leads = zip(("ECG II", "ECG V1"), np.tile(COUNTS.T, len(cycles(24))), strict=True)
    signals = [
        edfio.EdfSignal.from_digital(lead, FS_HZ, label=name, physical_dimension="uV") for name, lead in leads
    ]
    edfio.Edf(signals).write(folder / "day.edf")
    return folder / "day.edf"


def table_writer(hours: float, stamp: Callable[[float], str]) -> Callable[[Path], Path]:
    def write(folder: Path) -> Path:
        counts = COUNTS[:, 0].tolist()
        with (folder / "table.csv").open("w") as file:
            file.write("time,ecg\n")
            for cycle in cycles(hours):
                start_s = cycle * CYCLE_S
                file.writelines(f"{stamp(start_s + row / FS_HZ)},{n}\n" for row, n in enumerate(counts))
        return folder / "table.csv"

    return write


CASES = {
    "WFDB format 212, two leads, 24 h": write_212,
    "WFDB FLAC, two leads, 24 h": write_flac,
    "EDF, two leads, 24 h": write_edf,
    "Table with seconds, 1 h": table_writer(1, "{:.3f}".format),
    "Table with seconds, 6 h": table_writer(6, "{:.3f}".format),
    "Table with clock times, 1 h": table_writer(1, lambda t_s: f"{t_s // 60:.0f}:{t_s % 60:06.3f}"),
}


def measure(path: Path) -> tuple[float, float]:
    started_s = time.process_time()
    with open_source(str(path)) as source:
        while source.read() is not None:
            pass
    # getrusage's peak would include that of the parent process.
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return time.process_time() - started_s, int(peak_kb) / 1000


def main() -> None:
    print("| File, at 360 Hz | CPU time | Peak memory of the process |\n|---|---|---|")
    for name, write in CASES.items():
        with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
            cpu_s, peak_mb = pool.apply(measure, (write(Path(folder)),))
        print(f"| {name} | {cpu_s:.2f} s | {peak_mb:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
