"""Lethal rhythms on a poor connection, and the promises of sight that their events must keep."""

import numpy as np

from drivers.source import SampleState
from tests.support.signals import draw, recorded, steady

FS_HZ = 250
HIGH_KINDS = {"asystole", "vf", "vt", "extreme_tachy", "extreme_brady", "unmonitored"}
SAYING_BLIND = {"lead_off", "no_data", "data_loss", "noise"}


def sinus_until(onset_s, duration_s, *then, bpm=72):
    return draw(steady(0.5, onset_s, bpm) + [beat for beats in then for beat in beats], duration_s)


def real_vf(data_dir, duration_s):
    """Played forwards and then backwards, so that it has no seam."""
    part = recorded(data_dir / "cudb" / "cu01", 220, 320)[0]
    part = np.nan_to_num(part - np.nanmedian(part))
    return np.resize(np.r_[part, part[::-1]], round(duration_s * FS_HZ))


def electrode_noise(data_dir, name, rms_mv, count, start_s=0):
    noise, fs_hz = recorded(data_dir / "nstdb" / name, 0, 1200)
    noise = np.interp((start_s + np.arange(count) / FS_HZ) * fs_hz, np.arange(len(noise)), noise)
    wander = np.convolve(np.pad(noise, 100, "edge"), np.ones(201) / 201, "valid")
    return (noise - noise[0]) * rms_mv / (noise - wander).std()


def flicker(count, from_s, every_s, for_s, state=SampleState.LEAD_OFF):
    times_s = np.arange(count) / FS_HZ
    return np.where((times_s >= from_s) & ((times_s - from_s) % every_s < for_s), state, 0)


def seconds(events):
    """Each vitals event, with the priority of each alarm that is on at it."""
    on = {}
    for event in events:
        if event["type"] == "vitals":
            yield event, dict(on)
        elif event["type"] == "alarm" and event["state"] == "raised":
            on[event["kind"]] = event["priority"]
        elif event["type"] == "alarm":
            del on[event["kind"]]


def assert_high_from(events, from_s):
    assert [
        vitals["t"] for vitals, on in seconds(events) if vitals["t"] >= from_s and "high" not in on.values()
    ] == []


def assert_never_calm(events, onset_s, states=None):
    """For a heart that gives no beat from onset_s on."""
    had_high = False
    for vitals, on in seconds(events):
        t_s = vitals["t"]
        if t_s >= onset_s + 5.5 and "vt" not in on:
            assert {vitals[name] for name in ("hr_bpm", "sd1_ms", "sd2_ms", "sampen")} == {None}, (t_s, on)
        if t_s >= onset_s + 8.5:
            assert {"medium", "high"} & set(on.values()), t_s
        if had_high or t_s >= onset_s + 62:
            assert "high" in on.values(), t_s
        had_high |= t_s > onset_s and "high" in on.values()
        if states is not None and t_s >= 10:
            blind_share = (states[round((t_s - 9.8) * FS_HZ) : round((t_s - 0.2) * FS_HZ)] > 0).sum() / 2500
            assert blind_share <= 0.05 or SAYING_BLIND & on.keys(), t_s
    for event in events:
        if event.get("state") == "cleared" and event["kind"] in HIGH_KINDS and event["t"] > onset_s:
            assert "superseded_by" in event, event
