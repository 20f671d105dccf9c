"""`ecgmon analyze` of a day, from the start of the process to its end, against SleepECG's QRS detection."""

from collections.abc import Iterator

from tools.bench.day import DAY_H, analyze_cost, sleepecg_day_s
from tools.bench.figures import Figure, Setup

MOST_TIMES = 6


def measure(setup: Setup) -> Iterator[Figure]:
    peer_s = sleepecg_day_s(setup)
    for lead_count, leads in ((1, "one lead"), (2, "two leads")):
        ours_s = analyze_cost(setup, DAY_H, lead_count).wall_s
        yield Figure(
            f"`ecgmon analyze` of 24 h, whole process, {leads}",
            f"{ours_s:.1f} s",
            f"{ours_s / peer_s:.1f} times SleepECG's {peer_s:.2f} s for the QRS of one lead",
            f"At most {MOST_TIMES} times",
            ours_s <= MOST_TIMES * peer_s,
        )
