"""`ecgmon report` of half an hour and of a day, from the start of the process to its end."""

from collections.abc import Iterator

from tools.bench.figures import Setup, Table
from tools.bench.timing import run_ecgmon
from tools.rig.signals import recordings, write_212

TITLES = ("`ecgmon report` of", "Time", "Peak memory", "Page")


def rows(setup: Setup) -> Iterator[tuple[str, ...]]:
    page = setup.folder / "report.html"
    sources = {f"mitdb {name}, 30 min": setup.data / "mitdb" / f"{name}.hea" for name in ("100", "208")}
    sources["The day"] = write_212(setup.folder, "day", recordings(setup.data, 24), 2)
    for name, header in sources.items():
        if header.exists():
            cost = min(run_ecgmon("report", header, "--out", page) for _ in range(2))  # the first may compile
            yield (
                name,
                f"{cost.wall_s:.1f} s",
                f"{cost.peak_mb:.0f} MB",
                f"{page.stat().st_size / 1e6:.1f} MB",
            )


def tables(setup: Setup) -> Iterator[Table]:
    yield Table(TITLES, rows(setup))
