import pytest

from flight.sim.firmware.interlock import INTERLOCK_PERIOD, Info, Interlock, State


class Bench:
    def __init__(self, **options):
        self.interlock, self.now = Interlock(**options), 0
        self.run(200)

    def run(self, duration, motors=False, acceleration=(0, 0, 1), silent=False):
        """The states passed through, with the time after which each was entered."""
        began, entered = self.now, {}
        while self.now < began + duration:
            self.now += INTERLOCK_PERIOD
            before = self.interlock.state
            self.interlock.update(self.now, motors, acceleration, self.now - began if silent else 0)
            if self.interlock.state is not before:
                entered[self.interlock.state] = self.now - began
        return entered


@pytest.fixture
def flying():
    bench = Bench()
    assert State.FLYING in bench.run(200, motors=True)
    return bench


def test_it_arms_itself_and_does_so_again_every_30_s():
    bench = Bench()
    assert bench.interlock.info() == Info.ARMED | Info.AUTO_ARMING | Info.CAN_FLY | Info.TRAJECTORY_FINISHED
    entered = bench.run(31_000)
    assert entered[State.CHECKS_NOT_PASSED] == pytest.approx(30_000, abs=100)
    assert entered[State.READY] - entered[State.CHECKS_NOT_PASSED] == 120


def test_without_setpoints_it_levels_out_and_then_locks_for_good(flying):
    entered = flying.run(3000, motors=True, silent=True)
    assert entered == {State.LEVEL_OUT: 520, State.FREE_FALL: 2040, State.LOCKED: 2080}
    assert not flying.interlock.request_arming(True)
    assert flying.run(40_000) == {}


def test_it_counts_as_flying_for_2_s_after_the_motors_stop_and_is_ready_again_3_s_later(flying):
    entered = flying.run(6000)
    assert (entered[State.LANDED], entered[State.RESET], entered[State.READY]) == (2000, 5040, 5200)


@pytest.mark.parametrize(("upward", "after"), [(0.4, 1080), (-0.3, 160), (0.05, None), (0.6, None)])
def test_a_tilt_crashes_it_late_an_inversion_soon_and_free_fall_never(flying, upward, after):
    assert flying.run(3000, motors=True, acceleration=(0, 0, upward)).get(State.CRASHED) == after


def test_a_crash_is_recovered_only_on_request_and_when_upright(flying):
    flying.run(400, motors=True, acceleration=(0, 0, -1))
    assert not flying.interlock.request_recovery()
    assert flying.run(3000) == {}
    assert flying.interlock.request_recovery()
    assert State.READY in flying.run(200)


def test_the_keep_alive_watchdog_locks_even_on_the_ground():
    bench = Bench()
    bench.interlock.kept_alive = bench.now
    assert bench.run(2000)[State.LOCKED] == 1040


def test_a_deck_fault_refuses_arming():
    interlock = Bench(deck_fault=True).interlock
    assert not interlock.request_arming(True)
    assert not interlock.info() & (Info.ARMED | Info.CAN_FLY)
