import pytest

from flight.sim.firmware.radio import RadioQueues, Stream


@pytest.mark.parametrize(
    ("faults", "count"),
    [({}, 1000), ({"radio-rate": 90}, 180), ({"radio-rate": 1270}, 1000), ({"radio-stall": 9}, 0)],
)
def test_the_exchanges_in_two_seconds(faults, count):
    radio = RadioQueues(faults)
    assert sum(radio.advance() for _ in range(1000)) == pytest.approx(count, abs=1)


def test_after_a_stall_come_the_pose_that_was_on_the_air_and_the_newest_of_each_stream():
    radio = RadioQueues({"radio-stall": 1})
    for number in range(5):
        for stream in (Stream.POSE, Stream.ACKNOWLEDGEMENT, Stream.COMMAND):
            radio.post(f"{stream.name} {number}", stream)
    radio.post("request")
    radio.post("request")
    arrived = list(iter(radio.carry_up, None))
    assert arrived == ["POSE 0", "COMMAND 4", "POSE 4", "request", "request", "ACKNOWLEDGEMENT 4"]
