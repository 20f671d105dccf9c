"""Time the HTML reports of half an hour and of a day: python -m tools.papers.time_reports DATA

The day is the 48 records of mitdb end to end, which has far more alarms than one patient's would.
Only the standard library is imported, since a child's peak memory includes its parent's.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

HALF_HOURS = ("100", "208")
MITDB_FS_HZ = 360
BYTES_A_FRAME = 3  # two samples in format 212
PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


def join_records(mitdb: Path, folder: Path) -> Path:
    with (folder / "day.dat").open("wb") as day:
        size_bytes = sum(day.write(part.read_bytes()) for part in sorted(mitdb.glob("*.dat")))
    lines = [f"day 2 {MITDB_FS_HZ} {size_bytes // BYTES_A_FRAME}"]
    lines += [f"day.dat 212 200 11 1024 0 0 0 {lead}" for lead in ("MLII", "V1")]
    (folder / "day.hea").write_text("\n".join(lines) + "\n", encoding="ascii")
    return folder / "day"


def time_report(record: Path, folder: Path) -> str:
    page, program = folder / f"{record.name}.html", str(Path(sys.executable).with_name("ecgmon"))
    began_s = time.monotonic()
    child = os.posix_spawn(program, [program, "report", str(record), "--out", str(page)], os.environ)
    _, status, usage = os.wait4(child, 0)
    if status:
        raise SystemExit(f"The report of {record} failed.")
    return (
        f"| {record.name} | {usage.ru_utime + usage.ru_stime:.1f} | {time.monotonic() - began_s:.1f} "
        f"| {usage.ru_maxrss * PEAK_UNIT_BYTES / 1e6:.0f} | {page.stat().st_size / 1e6:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds mitdb")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the day's record and the pages here")
    arguments = parser.parse_args()
    mitdb = arguments.data / "mitdb"
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        rows = [time_report(mitdb / name, folder) for name in HALF_HOURS]
        rows.append(time_report(join_records(mitdb, folder), folder))
    print(
        "| Record | CPU, s | Wall, s | Peak memory, MB | Page, MB |\n|---|---|---|---|---|", *rows, sep="\n"
    )


if __name__ == "__main__":
    main()
