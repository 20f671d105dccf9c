"""A Wi-Fi board and its link, played in made-up time through the decoder, the timekeeper and the analysis."""

import json
from typing import NamedTuple

import numpy as np

from drivers.blocks import EMPTY, join
from drivers.live.timekeeper import Timekeeper
from drivers.protocols.text.decoder import TextDecoder
from tests.support.signals import new_analysis

_POLL_S = 0.032
_BYTES_A_POLL = 1 << 16


class Message(NamedTuple):
    at_s: float
    text: bytes


def sent(millivolts, fs_hz=250, size=25, from_s=0.0, first=0, keys=("seq",), device="a"):
    """Each packet, at the time of its last sample."""
    counts, messages = np.rint(2048 + 300 * millivolts).astype(int).tolist(), []
    for index in range(len(counts) // size):
        at_s = from_s + (index + 1) * size / fs_hz
        known = {"seq": first + index, "fs": fs_hz, "device": device, "ms": round(1000 * at_s) + 10**6}
        packet = {key: known[key] for key in keys} | {"ecg": counts[index * size :][:size]}
        messages.append(Message(at_s, json.dumps(packet).encode() + b"\n"))
    return messages


def stalled(messages, from_s, to_s, pace=1000.0):
    """What is due in between is queued, and then sent at `pace` times its own until it has caught up."""
    return [
        each._replace(at_s=max(each.at_s, to_s + (each.at_s - from_s) / pace))
        if each.at_s >= from_s
        else each
        for each in messages
    ]


def jittered(messages, jitter_s, seed=0):
    """Each is late by a random time, and none overtakes."""
    delays_s = np.random.default_rng(seed).uniform(0, 1, len(messages)) ** 2 * jitter_s
    times_s = np.maximum.accumulate([each.at_s for each in messages] + delays_s)
    return [Message(float(at_s), each.text) for at_s, each in zip(times_s, messages, strict=True)]


def arrivals(messages, until_s):
    waiting, now_s = sorted(messages, key=lambda each: each.at_s)[::-1], 0.0
    while now_s < until_s:
        # A read waits on for a moment if nothing has come.
        now_s = float(np.clip(waiting[-1].at_s if waiting else np.inf, now_s + _POLL_S, now_s + 2 * _POLL_S))
        data = b""
        while waiting and waiting[-1].at_s <= now_s and len(data) < _BYTES_A_POLL:
            data += waiting.pop().text
        yield now_s, data


def timed(messages, until_s, fs_hz=None, burst_s=1.2):
    """Yield the time, the keeper and what it gives, from when a source would be open."""
    decoder, keeper, is_heard = TextDecoder(), Timekeeper(fs_hz, burst_s, 0.0), False
    for now_s, data in arrivals(messages, until_s):
        decoded = decoder.feed(data) if data else EMPTY
        block, is_heard = keeper.take(decoded, now_s, decoder), is_heard or bool(len(decoded))
        if keeper.output_hz:
            yield now_s, keeper, block
        elif keeper.is_ready or (not keeper.is_timing and (is_heard or now_s > 3)):
            yield now_s, keeper, keeper.start()


def received(messages, until_s, **options):
    """All that is given, the last rate, and every kind of fault on the way."""
    blocks, kinds = [], set()
    for _, keeper, block in timed(messages, until_s, **options):
        blocks.append(block)
        kinds |= keeper.faults().keys()
    return join(blocks), keeper.rate.fs_hz, kinds


def monitored(messages, until_s, **options):
    """The events, each with the time on the `wall`."""
    analysis, events = None, []
    for now_s, keeper, block in timed(messages, until_s, **options):
        analysis = analysis or new_analysis(keeper.output_hz, calibrated=False)
        new = analysis.follow_faults(keeper.faults()) + (analysis.feed(block) if len(block) else [])
        events += [event | {"wall": now_s} for event in new]
    return events
