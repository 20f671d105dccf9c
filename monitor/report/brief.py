"""What `report --summary` shows. Everything here is bounded, so that it prints on three A4 pages."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from monitor.alarms.kinds import Priority, kind_title
from monitor.report import wording
from monitor.report.episodes import LEAD_IN_S, Group
from monitor.report.figures import plain
from monitor.report.gallery import pvc_gallery
from monitor.report.sections.summary import PAUSE_S, periods
from monitor.report.strips import STRIP_S, Strip, make_strips
from monitor.report.study import Study

MOST_CHARTED_KINDS = 8
_MOST_HOURS, _MOST_PAUSES, _MOST_MARKS = 48, 8, 12
# The last page, in tenths of a millimetre. Each strip also needs room for its caption.
_STRIPS_HEIGHT, _CAPTION_HEIGHT = 2450, 85
_GALLERY_HEIGHT = 850  # the table of more than a day pushes it to that page
_GRAVEST_BEFORE_MARKS = 3
# Seven seconds from their onset show nothing that another strip does not.
_NOT_OF_A_MOMENT = ("pause", "pvc_rate", "multiform", "hr_high", "hr_low", "qtc_high", "st_shift")


class _Wanted(NamedTuple):
    title: str
    start_s: float
    marks: dict[str, float]


def brief(study: Study, summary: dict[str, Any], groups: list[Group]) -> dict[str, Any]:
    pauses = np.flatnonzero(study.intervals_s >= PAUSE_S)
    longest = pauses[np.argsort(-study.intervals_s[pauses], kind="stable")[:_MOST_PAUSES]]
    return {
        "periods": plain(periods(study, _MOST_HOURS)),
        "gallery": pvc_gallery(study),
        "pauses": [(study.beats.times_s[beat], study.intervals_s[beat]) for beat in longest],
        "marks": summary["marks"][:_MOST_MARKS],
        "strips": _fitting(study, _by_claim(study, summary, groups)),
    }


def _by_claim(study: Study, summary: dict[str, Any], groups: list[Group]) -> Iterator[_Wanted]:
    def longest_of(group: Group) -> _Wanted:
        episode, duration_s = (entry := group.longest_first[0]).episode, entry.duration_s
        title = f"{study.when(episode.onset_s)} {kind_title(group.kind)}"
        if not group.ectopic:  # whose episodes gather many beats, and say little by their length
            title += f", {wording.span(duration_s)}" * bool(duration_s)
            title += f", the longest of {len(group.entries):,}" * (len(group.entries) > 1)
        return _Wanted(title, episode.onset_s - LEAD_IN_S, {"onset": episode.onset_s})

    patients = [group for group in groups if not group.technical]
    high = [group for group in patients if group.priority is Priority.HIGH][:_GRAVEST_BEFORE_MARKS]
    yield from map(longest_of, high)
    for mark in summary["marks"][:_MOST_MARKS]:
        at_s = mark["at_s"]
        yield _Wanted(f"{study.when(at_s)} Mark: {wording.finding(mark)}", at_s - STRIP_S + 1, {"mark": at_s})
    if summary["pauses"]:
        at_s, rr_s = summary["longest_rr"]["at_s"], summary["longest_rr"]["rr_s"]
        yield _Wanted(f"{study.when(at_s)} Longest pause, {rr_s:.1f} s", at_s - LEAD_IN_S, {})
    yield from (longest_of(group) for group in patients[len(high) :] if group.kind not in _NOT_OF_A_MOMENT)
    for key in ("fastest", "slowest"):
        if (at_s := summary[key]["at_s"]) is not None:
            title = f"{study.when(at_s)} {key.capitalize()} rate, {summary[key]['hr_bpm']:.0f}/min"
            yield _Wanted(title, at_s - STRIP_S / 2, {})
    if summary["slowest"]["at_s"] is None:
        yield _Wanted("Start of the recording", study.start_s, {})


def _fitting(study: Study, wanted: Iterator[_Wanted]) -> list[tuple[str, Strip]]:
    strips: list[tuple[str, Strip]] = []
    room = _STRIPS_HEIGHT - _GALLERY_HEIGHT * (study.duration_s > 26 * 3600)
    for title, start_s, marks in wanted:
        if "mark" not in marks and any(abs(strip.start_s - start_s) < LEAD_IN_S for _, strip in strips):
            continue
        strip = make_strips(study, start_s, 1, marks, lead_count=1)[0]
        if (room := room - strip.height - _CAPTION_HEIGHT) < 0:
            break
        strips.append((title, strip))
    return strips
