from monitor.alarms.limits import RANGES, AlarmLimits
from tests.support.windows import press, run_frames, tap
from tools.rig.qt import run_until


def test_a_limit_changed_on_screen_raises_its_alarm(window, board):
    tap(window.buttons["limits"])
    assert window.limits.steppers.keys() == RANGES.keys()
    for _ in range(8):
        tap(window.limits.steppers["hr_low_bpm"].up)
    assert window.monitor.limits == AlarmLimits()
    tap(window.limits.apply)
    run_until(lambda: window.vitals.readings.limits == ("120", "90"))
    board.feed_demo(108, 133)
    window.catch_up()
    assert "hr_low" in [alarm["kind"] for alarm in window.monitor.snapshot().alarms]


def test_impossible_limits_are_named_and_cannot_be_applied(window):
    press(window, "L")
    for _ in range(14):
        tap(window.limits.steppers["hr_high_bpm"].down)
    assert window.limits.problem.text == "HR low must be under HR high"
    press(window, "Return")
    press(window, "Esc")
    run_frames(window)
    assert window.monitor.limits == AlarmLimits()
    press(window, "L")
    assert window.limits.steppers["hr_high_bpm"].reading.text == "120 bpm"


def test_limits_by_keyboard_alone(window):
    for keys in ("L", "Tab", "Right", "Down", "Left", "Return"):
        press(window, keys)
    run_until(lambda: window.monitor.limits == AlarmLimits(hr_high_bpm=125, extreme_tachy_bpm=135))


def test_switched_off_alarms_are_shown_and_lethal_ones_have_no_switch(window):
    press(window, "L")
    tap(window.limits.tab_buttons[1])
    assert not window.limits.switches["asystole"].isEnabled()
    assert not window.limits.switches["vf"].isEnabled()
    tap(window.limits.switches["hr_high"])
    tap(window.limits.apply)
    run_until(lambda: window.vitals.readings.limits == ("off", "50"))
    assert window.status_line.statuses[-1].text == "1 alarm off"


def test_setup_changes_the_sweep(window):
    standard = window.sweep.paper_layout
    assert len(standard.lanes) == 2
    tap(window.buttons["setup"])
    for control in (window.setup.speed.up, window.setup.gain.down, window.setup.second_lead):
        tap(control)
    press(window, "Esc")
    run_frames(window)
    assert window.sweep.paper_layout.px_per_sample == 2 * standard.px_per_sample
    assert len(window.sweep.paper_layout.lanes) == 1
    assert window.sweep.gains[0] == 5


def test_quitting_takes_two_taps(window):
    press(window, "U")
    tap(window.setup.quit)
    assert window.isVisible()
    tap(window.setup.quit)
    assert not window.isVisible()


def test_st_is_turned_off_on_screen(window, board):
    press(window, "L")
    tap(window.limits.tab_buttons[2])
    tap(window.limits.measure_st)
    tap(window.limits.apply)
    run_until(lambda: window.monitor.limits == AlarmLimits(measure_st=False))
    board.feed_demo(133, 136)
    window.catch_up()
    assert [each["st_mv"] is None for each in (window.inbox.vitals[-6], window.inbox.vitals[-1])] == [
        False,
        True,
    ]
