"""Alarm episodes for the page: grouped by kind, each with its strip while the page has room."""

from dataclasses import dataclass, field

from monitor.alarms.kinds import KINDS, Chain, Priority
from monitor.report.strips import STRIP_S, Strip, make_strips
from monitor.report.study import Study
from monitor.tables.episodes import Episode

STRIP_BUDGET_BYTES = 6_000_000
MOST_LISTED_OF_A_KIND = 600
OPEN_OF_A_KIND = {Priority.HIGH: 10, Priority.MEDIUM: 2, Priority.LOW: 1}
LEAD_IN_S = 2
# These count beats over a long time, so the beat that raised the alarm shows more than its onset.
SHOWN_WHEN_RAISED = ("pvc_rate", "multiform")


@dataclass
class Entry:
    episode: Episode
    duration_s: float
    strips: list[Strip] = field(default_factory=list)


@dataclass
class Group:
    kind: str
    priority: Priority
    entries: list[Entry] = field(default_factory=list)  # in order of time

    @property
    def technical(self) -> bool:
        return KINDS[self.kind].chain is Chain.TECHNICAL

    @property
    def subdued(self) -> bool:
        """Shown last and in grey. A high technical alarm is not: it may hide a lethal rhythm."""
        return self.technical and self.priority is not Priority.HIGH

    @property
    def ectopic(self) -> bool:
        return KINDS[self.kind].chain is Chain.VENTRICULAR

    @property
    def total_s(self) -> float:
        return sum(entry.duration_s for entry in self.entries)

    @property
    def longest_first(self) -> list[Entry]:
        return sorted(self.entries, key=lambda entry: -entry.duration_s)

    def split(self) -> tuple[list[Entry], list[Entry], list[Entry]]:
        """The longest, which are shown open; the others with a strip; and those without one."""
        longest = {id(entry) for entry in self.longest_first[: OPEN_OF_A_KIND[self.priority]]}
        drawn = [entry for entry in self.entries if entry.strips]
        return (
            [entry for entry in drawn if id(entry) in longest],
            [entry for entry in drawn if id(entry) not in longest],
            [entry for entry in self.entries if not entry.strips],
        )


def group_episodes(study: Study, budget_bytes: int = STRIP_BUDGET_BYTES) -> list[Group]:
    """Gravest kind first, lesser technical ones last."""
    by_kind: dict[str, Group] = {}
    for episode in study.episodes:
        group = by_kind.setdefault(episode.kind, Group(episode.kind, Priority(episode.priority)))
        group.entries.append(Entry(episode, episode.duration_s(study.end_s)))
    groups = sorted(
        by_kind.values(),
        key=lambda group: (
            group.subdued,
            list(Priority).index(group.priority),
            list(KINDS).index(group.kind),
        ),
    )
    for entry in _by_claim_to_a_strip(groups):
        strips = _strips(study, entry.episode)
        budget_bytes -= sum(strip.size_bytes for strip in strips)
        if budget_bytes < 0:
            break
        entry.strips = strips
    return groups


def _by_claim_to_a_strip(groups: list[Group]) -> list[Entry]:
    """Those shown open, then the other high alarms, then the rest; the kinds take turns, longest first."""
    claims = [
        ((turn >= OPEN_OF_A_KIND[group.priority], group.priority is not Priority.HIGH, turn), entry)
        for group in groups
        for turn, entry in enumerate(group.longest_first)
    ]
    return [entry for _, entry in sorted(claims, key=lambda claim: claim[0])]


def _strips(study: Study, episode: Episode) -> list[Strip]:
    marks = {"onset": episode.onset_s, "alarm": episode.raised_s}
    if episode.kind in SHOWN_WHEN_RAISED:
        return make_strips(study, episode.raised_s - STRIP_S + LEAD_IN_S, 1, marks)
    rows = 2 if episode.priority == Priority.HIGH else 1
    return make_strips(study, episode.onset_s - rows * LEAD_IN_S, rows, marks)
