"""Brings samples that lie deep in a JSON document to its top, with their rate and unit and nothing else."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from drivers.json_samples import names_rate_or_unit
from replay.formats.leads import ECG_WORDS, standard_lead

_FEWEST_SAMPLES, _DEEPEST = 50, 32
_FEWEST, _LONGEST_PACKET = 4, 1000  # samples in a packet


class _Series(NamedTuple):
    name: str
    items: list[Any]
    settings: dict[str, Any]  # from the objects around it, the nearest last
    is_ecg: bool
    depth: int


def brought_up(document: Any) -> tuple[list[dict[str, Any]], int] | None:
    """The first recording's messages, and how many recordings there are. None if they lie at the top."""
    found = list(_series(document, "", {}, False, 0))
    found = [each for each in found if each.is_ecg] or found
    longest = max(found, key=lambda each: len(each.items), default=None)
    if longest and longest.depth and all(map(_is_packet, longest.items)):  # each keeps its own stamp
        return [longest.settings | packet for packet in longest.items], 1
    if longest is None or longest.depth < 3:
        return None
    flat: dict[str, Any] = {}
    alike = [each for each in found if each.depth == longest.depth and each.name == longest.name]
    for each in found:
        if each is alike[0] or (each.name != longest.name and len(each.items) == len(alike[0].items)):
            flat.setdefault(each.name, each.items)
    if len(longest.items) < _LONGEST_PACKET and len(alike) > 1:
        joined = {longest.name: [item for each in alike for item in each.items]}
        return None if longest.depth <= 3 else ([alike[0].settings | joined], 1)
    return [alike[0].settings | flat], len(alike)


def _is_packet(item: Any) -> bool:
    values = item.values() if isinstance(item, dict) else ()
    return any(_is_packet(each) or (isinstance(each, list) and len(each) >= _FEWEST) for each in values)


def _series(node: Any, name: str, settings: dict[str, Any], is_ecg: bool, depth: int) -> Iterator[_Series]:
    if isinstance(node, list) and len(node) >= _FEWEST_SAMPLES:
        yield _Series(name, node, settings, is_ecg, depth)
    elif isinstance(node, list) and depth < _DEEPEST:
        for item in node:
            yield from _series(item, name, settings, is_ecg, depth + 1)
    elif isinstance(node, dict) and depth < _DEEPEST:
        own = {key: value for key, value in _plain_values(node) if names_rate_or_unit(key)}
        words = [value for value in node.values() if isinstance(value, str) and len(value) < 40]
        lead = next(filter(None, map(standard_lead, words)), None)
        is_ecg = is_ecg or any(ECG_WORDS.search(word.lower()) for word in words)
        for key, child in node.items():
            names_ecg = bool(lead or ECG_WORDS.search(key.lower()))
            own_name = f"ECG {lead}" if lead and "time" not in key.lower() else key
            yield from _series(child, own_name, settings | own, is_ecg or names_ecg, depth + 1)


def _plain_values(node: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """With those of a small object beside the samples, such as {"header": {"fs": 250}}."""
    for inner in (*(value for value in node.values() if isinstance(value, dict)), node):
        if inner is node or not any(isinstance(value, list) for value in inner.values()):
            yield from ((key, value) for key, value in inner.items() if not isinstance(value, dict | list))
