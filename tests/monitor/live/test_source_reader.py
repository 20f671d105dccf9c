"""What a board is told of the analysis, so that it can wake at the right sample."""

from monitor.live import Monitor
from tests.support.brokers import wait_until
from tests.support.running import Follower, HandFedBoard


class PunctualBoard(HandFedBoard):
    """Gives exactly the samples up to each decision, until it has given 10 s."""

    def __init__(self):
        super().__init__()
        self.stops = [0]

    def expect_decision(self, sample_count):
        if self._steps.empty() and self.stops[-1] < 3600:
            self.stops.append(self.stops[-1] + sample_count)
            (self.feed_lead_off if len(self.stops) > 40 else self.feed_flat_line)(sample_count / 360)


def test_every_event_falls_on_a_sample_that_the_board_was_told_to_expect():
    board = PunctualBoard()
    with Monitor("board", source=board) as monitor:
        follower = Follower(monitor)
        wait_until(lambda: board.stops[-1] >= 3600)
        follower.until(lambda events: events and events[-1]["t"] >= 10)
    assert {event["type"] for event in follower.events} == {"vitals", "alarm"}
    assert {round(360 * event["t"]) for event in follower.events} <= set(board.stops)
    assert len(board.stops) < 10 * (1 / 0.128 + 1) + 2
