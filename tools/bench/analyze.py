"""`ecgmon analyze` of a day, from the start of the process to its end, against SleepECG's QRS detection."""

from collections.abc import Iterator

from tools.bench.day import DAY_H, analyze_cost, sleepecg_day_s
from tools.bench.figures import Figure, Setup

# Record 208 has many PVCs and alarms, and so makes the most work for the rules.
DAYS = (
    ("24 h, one lead", "", 1, 3),
    ("24 h, two leads", "", 2, 3),
    ("24 h of record 208, one lead", "208", 1, 4),
)


def measure(setup: Setup) -> Iterator[Figure]:
    for name, only, lead_count, most_times in DAYS:
        peer_s, ours_s = sleepecg_day_s(setup, only), analyze_cost(setup, DAY_H, lead_count, only).wall_s
        yield Figure(
            f"`ecgmon analyze` of {name}, whole process",
            f"{ours_s:.1f} s",
            f"{ours_s / peer_s:.1f} times SleepECG's {peer_s:.2f} s for the QRS of one lead",
            f"At most {most_times} times",
            ours_s <= most_times * peer_s,
        )
