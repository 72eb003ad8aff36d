import pytest

from flight.control.names import PERIOD
from flight.sim.serve.lab import MAX_OWED, keep_time


class Stalling:
    """A clock on which the process loses so many seconds, once."""

    def __init__(self, stall):
        self.time, self.stall, self.steps = 0.0, stall, 0

    def perf_counter(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds + 0.0003

    def step(self):
        self.steps += 1
        self.time += self.stall if self.steps == 100 else 0.0001


@pytest.mark.parametrize(("stall", "lost"), [(0.0, 0), (0.08, 0), (3.0, 3 - MAX_OWED)])
def test_a_short_stall_is_made_up_and_a_long_one_stops_the_world(stall, lost):
    clock = Stalling(stall)
    assert keep_time(clock.step, lambda: clock.time > 5, clock) == pytest.approx(lost, abs=0.005)
    assert clock.steps * PERIOD == pytest.approx(5 - lost, abs=0.005)
