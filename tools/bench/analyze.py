"""`ecgmon analyze` of a day, from the start of the process to its end, against the earlier release."""

import statistics
from collections.abc import Iterator

from tools.bench.day import DAY_H, sleepecg_day_s
from tools.bench.earlier import RELEASE, earlier_release
from tools.bench.figures import Figure, Setup
from tools.bench.timing import Cost, run_ecgmon
from tools.rig.signals import recordings, write_212

# Record 208 has many PVCs and alarms, and so makes the most work for the rules.
DAYS = {"a day of record 208": "208", "the mixed day": ""}
MOST_WALL, MOST_CPU = 0.5, 0.65
_ROUNDS = 5


def measure(setup: Setup) -> Iterator[Figure]:
    earlier = earlier_release(setup)
    run_ecgmon(
        "analyze",
        write_212(setup.folder, "day", recordings(setup.data, 0.01), 1),
        "--out",
        setup.folder,
        of=earlier,
    )
    for name, only in DAYS.items():
        arguments = (
            "analyze",
            write_212(setup.folder, "day", recordings(setup.data, DAY_H, only=only), 1),
            "--out",
            setup.folder,
        )
        # In turns, so that a busy spell counts against both.
        rounds = [(run_ecgmon(*arguments), run_ecgmon(*arguments, of=earlier)) for _ in range(_ROUNDS)]
        ours, theirs = (
            Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)
        )
        for what, ours_s, theirs_s, most in (
            (f"`ecgmon analyze` of {name}", ours.wall_s, theirs.wall_s, MOST_WALL),
            ("The same, in CPU time", ours.cpu_s, theirs.cpu_s, MOST_CPU),
        ):
            beside = f"{ours_s / theirs_s:.2f} of {RELEASE}'s {theirs_s:.1f} s"
            if most == MOST_WALL:
                beside += (
                    f"; {ours_s / sleepecg_day_s(setup, only):.1f} times SleepECG's time for the QRS alone"
                )
            yield Figure(what, f"{ours_s:.1f} s", beside, f"At most {most:g}", ours_s <= most * theirs_s)
