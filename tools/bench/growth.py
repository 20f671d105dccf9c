"""How the memory and time of `ecgmon analyze` grow from 2.4 to 24 hours."""

from collections.abc import Iterator

from tools.bench.day import DAY_H, analyze_cost
from tools.bench.figures import Figure, Setup

MOST_GROWTH = 0.15
_START_UP_H = 1 / 360


def measure(setup: Setup) -> Iterator[Figure]:
    start_up, tenth, day = (analyze_cost(setup, hours, 2) for hours in (_START_UP_H, DAY_H / 10, DAY_H))
    growth = day.peak_mb / tenth.peak_mb - 1
    yield Figure(
        "Peak memory of `analyze` at 24 h",
        f"{day.peak_mb:.0f} MB",
        f"{tenth.peak_mb:.0f} MB at 2.4 h ({growth:+.0%})",
        f"Within {MOST_GROWTH:.0%}",
        abs(growth) <= MOST_GROWTH,
    )
    day_s, tenth_s = day.wall_s - start_up.wall_s, tenth.wall_s - start_up.wall_s
    yield Figure(
        f"Its time at 24 h, less {start_up.wall_s:.1f} s of start-up",
        f"{day_s:.1f} s",
        f"{day_s / tenth_s:.1f} times the {tenth_s:.2f} s of 2.4 h",
        f"In proportion, within {MOST_GROWTH:.0%}",
        day_s <= 10 * (1 + MOST_GROWTH) * tenth_s,
    )
