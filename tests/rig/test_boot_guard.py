import numpy as np
import pytest

from flight.rig.boot_guard import BootGuard

BANNER = b"SYS: -------------------------"


def test_the_boot_before_the_connection_is_no_restart_and_a_later_one_is():
    guard = BootGuard()
    guard.hear_console(0.0, BANNER)
    assert (guard.restarted, guard.is_quiet(0.0)) == (False, False)
    guard.hear_console(9.0, BANNER)
    assert (guard.restarted, guard.is_quiet(11.4), guard.is_quiet(11.6)) == (True, True, False)


def test_after_a_status_report_any_boot_is_a_restart_and_an_emergency_stop_ends_the_pause():
    guard = BootGuard()
    guard.hear_status()
    guard.hear_console(1.0, b"SYS: Self test passed!\n")
    assert not guard.is_quiet(1.0)
    guard.hear_console(2.0, BANNER)
    assert guard.is_quiet(2.0)
    guard.end_pause()
    assert not guard.is_quiet(2.0)


@pytest.mark.parametrize(
    ("empty_times", "pauses"),
    [
        (np.arange(0.002, 0.27, 0.002), True),  # the radio chip answers, and the STM32 has gone silent
        (np.arange(0.002, 0.24, 0.002), False),
        (
            np.arange(0.3, 0.9, 0.002),
            False,
        ),  # an outage came first, after which telemetry may just have ended
        (np.arange(0.002, 0.9, 0.06), False),  # the radio itself is at fault
    ],
)
def test_silence_begins_a_pause_only_while_the_radio_works(empty_times, pauses):
    guard = BootGuard()
    guard.hear_telemetry(0.0)
    for time in empty_times:
        guard.hear_empty(time)
    assert (guard.is_quiet(empty_times[-1]), guard.restarted) == (pauses, False)


def test_a_vehicle_that_still_reports_its_status_is_not_left_alone():
    guard = BootGuard()
    guard.hear_telemetry(0.0)
    for step in range(1, 500):
        guard.hear_empty(step * 0.002) if step % 50 else guard.hear_status()
        assert not guard.is_quiet(step * 0.002)
