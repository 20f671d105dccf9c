"""An on/off decision that does not flap: Page's cumulative sum (Biometrika 41:100, 1954), run both ways."""

from dsp.kernel import kernel
from dsp.state import State


class Switch(State):
    on: bool
    evidence: float  # for the other state
    doubt_from_s: float
    changed_s: float  # when the evidence that turned it began


@kernel
def weigh(
    switch: Switch, now_s: float, evidence_for_on: float, to_turn_on: float, to_turn_off: float
) -> None:
    if switch.evidence == 0:
        switch.doubt_from_s = now_s
    switch.evidence = max(switch.evidence + (-evidence_for_on if switch.on else evidence_for_on), 0.0)
    if switch.evidence >= (to_turn_off if switch.on else to_turn_on):
        switch.on, switch.evidence, switch.changed_s = not switch.on, 0.0, switch.doubt_from_s


@kernel
def turn_off(switch: Switch, now_s: float) -> None:
    if switch.on:
        switch.changed_s = now_s
    switch.on, switch.evidence = False, 0.0
