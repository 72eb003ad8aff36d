import pytest

from flight.rig.console import BACKLOG, LONGEST_LINE, Console


def heard(text):
    console, data = Console(), text if isinstance(text, bytes) else text.encode()
    for start in range(0, len(data), 30):
        console.hear(start / 30, data[start : start + 30])
    return console


def test_packets_are_joined_into_lines_which_are_taken_once():
    console = heard("SYS: " + "é" * 20 + "\nSTAB: WARNING: stabilizer loop rate is off (950)\nunfinished")
    assert console.take() == [
        (1, "info", "SYS: " + "é" * 20),
        (3, "warning", "STAB: WARNING: stabilizer loop rate is off (950)"),
    ]
    assert (console.take(), console.alarm) == ([], None)


@pytest.mark.parametrize(
    "line",
    [
        "SYS: Assert failed at src/modules/src/mem.c:93",
        "SYS: Hardfault. r0: 0, r1: 0, r2: 0, r3: 0, r12: 0, lr: 8001, pc: 8002, psr: 0",
        "SYS: The system resumed after watchdog timeout [WARNING]",
        "IMU: BMI088 gyro self-test [FAILED]",
        "DECK_CORE: Deck 0 test [FAIL].",
    ],
)
def test_a_failure_is_the_alarm_until_the_next_boot(line):
    console = heard(
        f"SYS: Crazyflie 2.1 is up and running!\n{line}\n{line}\nSYS: No assert information found\n"
    )
    assert (console.alarm, console.boots) == (line, 1)
    console.hear(9.0, b"SYS: Crazyflie 2.1 is up and running!\n")
    assert (console.alarm, console.boots) == (None, 2)


def test_what_the_firmware_mends_or_passes_over_is_no_alarm():
    console = heard("STORAGE: Storage check [FAIL].\nSTORAGE: Storage check [OK].\n")
    assert (console.alarm, console.take()[0].level) == (None, "warning")
    assert heard("EEPROM: I2C connection [FAIL].\nSYS: Self test passed!\n").alarm is None


def test_garbage_is_bounded_and_cannot_steer_a_terminal():
    lines = heard(b"\x1b[2J\xff\x00" * 40_000).take()
    assert len(lines) == BACKLOG
    assert all(line.text.isprintable() and len(line.text) <= LONGEST_LINE + 30 for line in lines)
