import math
import queue
import random
import socket
import struct
import time
from contextlib import closing, suppress

import cflib.crtp
import pytest
from cflib.crazyflie import Crazyflie
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from flight.errors import InputError
from flight.lab import link as link_module
from flight.lab.crazyflie import Connection
from flight.lab.link import Link
from flight.lab.messages import drain
from flight.lab.threads import start, wait_for
from flight.rig import boot_guard
from flight.rig.link_meter import BURST, LinkMeter
from tests.lab import dongle
from tests.realtime import timing

VALUES = random.Random(0).randbytes(40)  # of the parameters, by number


class Driver:
    """Answers reads of parameters as the firmware does, over a link that loses and repeats packets."""

    def __init__(self, loss=0.0, copies=1):
        self.loss, self.copies, self.random = loss, copies, random.Random(1)
        self.sent, self.replies = [], queue.SimpleQueue()

    def send_packet(self, packet):
        self.sent.append(time.perf_counter())
        if packet.port == CRTPPort.PARAM and self.random.random() >= self.loss:
            for _ in range(self.copies):
                self.replies.put(CRTPPacket(packet.header, packet.data + bytes([0, VALUES[packet.data[0]]])))

    def receive_packet(self, wait):
        try:
            return self.replies.get(timeout=wait)
        except queue.Empty:
            return None


@pytest.fixture(autouse=True)
def own_driver_list(monkeypatch):
    monkeypatch.setattr(cflib.crtp, "CLASSES", [])


@pytest.fixture
def link_over(monkeypatch):
    def make(driver, rate=2000):
        monkeypatch.setattr(cflib.crtp, "get_link_driver", lambda *_: driver)
        return Link("mock://", rate)

    return make


def read_request(number=0):
    return CRTPPacket(CRTPPort.PARAM << 4 | 1, struct.pack("<H", number))


def fetch(link):
    for number in range(len(VALUES)):
        link.send_packet(read_request(number))
    replies, deadline = {}, time.monotonic() + 10
    while len(replies) < len(VALUES) and time.monotonic() < deadline:
        if packet := link.receive_packet(0.1):
            replies[packet.data[0]] = packet.data[3]
    return bytes(replies[number] for number in sorted(replies))


@pytest.mark.realtime
def test_every_request_is_answered_though_a_third_is_lost_and_the_rest_repeated(link_over):
    assert fetch(link_over(Driver(loss=0.33, copies=2))) == VALUES


@pytest.mark.realtime
def test_requests_keep_to_the_rate(link_over):
    driver = Driver()
    fetch(link_over(driver, rate=200))
    assert driver.sent[-1] - driver.sent[0] >= (len(driver.sent) - 2) / 200


@pytest.mark.realtime
def test_a_request_is_answered_once(link_over):
    link = link_over(Driver(copies=3))
    link.send_packet(read_request())
    assert [bool(link.receive_packet(5)) for _ in range(3)] == [True, False, False]


@pytest.mark.realtime
def test_an_unanswered_request_is_given_up_and_a_pose_is_never_resent(link_over, monkeypatch):
    monkeypatch.setattr(link_module, "GIVE_UP_AFTER", 0.2)
    driver = Driver(loss=1)
    link = link_over(driver)
    link.send_packet(CRTPPacket(CRTPPort.LOCALIZATION << 4 | 1, b"\x08"))
    time.sleep(0.1)
    assert len(driver.sent) == 1
    link.send_packet(read_request())
    time.sleep(0.5)
    with timing():
        assert 3 <= len(driver.sent) <= 8


@pytest.mark.realtime
def test_a_send_that_raises_does_not_stop_the_next(link_over):
    driver, crazyflie = Driver(), Crazyflie()
    link_over(driver).attach(crazyflie)
    driver.sent = None
    with pytest.raises(AttributeError):
        crazyflie.extpos.send_extpose(0, 0, 0, 0, 0, 0, 1)
    driver.sent = []
    start(crazyflie.appchannel.send_packet, b"land").join(2)
    crazyflie.incoming.stop()
    assert len(driver.sent) == 1


@pytest.fixture
def over_radio(monkeypatch):
    """A link on cflib's own radio driver, its dongle, and a function giving what reached the vehicle."""
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        vehicle.settimeout(0.1)
        radio = dongle.Dongle(vehicle.getsockname()[1])
        radio.plug_in(monkeypatch.setattr)

        def arrived():
            deadline = time.monotonic() + 0.2  # the empty packets never end
            with suppress(TimeoutError):
                while True:
                    if data := vehicle.recv(64)[1:]:
                        yield data
                    elif time.monotonic() > deadline:
                        return

        with closing(Link(dongle.URI, 2000)) as link:
            assert link.receive_packet(5)
            yield link, radio, arrived


@pytest.mark.realtime
def test_the_end_of_a_radio_outage_brings_no_pose_from_its_start(over_radio, monkeypatch):
    link, radio, arrived = over_radio
    radio.jammed = True
    time.sleep(0.1)
    link.send_packet(CRTPPacket(CRTPPort.LOCALIZATION << 4 | 1, b"stale"))
    radio.jammed = False
    monkeypatch.setattr(link_module, "STALE_AFTER", 5)  # however busy this computer is
    link.send_packet(CRTPPacket(CRTPPort.LOCALIZATION << 4 | 1, b"fresh"))
    assert list(arrived()) == [b"fresh"]


@pytest.mark.realtime
def test_a_radio_is_given_time_to_bring_a_reply_and_its_acknowledgements_are_none(over_radio, monkeypatch):
    link, _, arrived = over_radio
    monkeypatch.setattr(link_module, "GIVE_UP_AFTER", 0.15)
    monkeypatch.setattr(link_module, "STALE_AFTER", 5)
    link.send_packet(read_request())
    time.sleep(0.2)
    assert len(list(arrived())) == 1
    assert link.receive_packet(5)
    assert link.answered < 0


@pytest.mark.realtime
def test_a_radio_stops_polling_at_the_first_words_of_a_boot_and_then_resumes(over_radio, monkeypatch):
    link, radio, _ = over_radio
    monkeypatch.setattr(boot_guard, "BOOT_PAUSE", 0.5)
    link.boot_guard.hear_status()
    radio._queue.append(b"\x00SYS: -------------------------")
    while link.receive_packet(5).port != CRTPPort.CONSOLE:
        pass
    time.sleep(0.1)
    last = radio.exchanged_at
    link.send_packet(CRTPPacket(CRTPPort.LOCALIZATION << 4 | 1, b"pose"))
    time.sleep(0.2)
    assert radio.exchanged_at == last
    assert wait_for(lambda: radio.exchanged_at > last + 0.4, 5)
    assert radio.carried == 0


@pytest.mark.parametrize("uri", ["", "crazyflie", "radio://0/eighty", "udp://127.0.0.1:port"])
def test_a_malformed_uri_is_named(uri):
    with pytest.raises(InputError, match=f"--uri {uri}: .*URI"):
        Link(uri, 100)


def test_a_vehicle_that_falls_silent_is_sent_nothing_but_an_emergency_stop(monkeypatch):
    driver = Driver()
    monkeypatch.setattr(cflib.crtp, "get_link_driver", lambda *_: driver)
    monkeypatch.setattr(boot_guard, "SILENCE", -1.0)
    monkeypatch.setattr(boot_guard, "OUTAGE", 60.0)
    connection = Connection("mock://")
    link = connection._link
    connection._cf.send_packet = lambda packet, *_, **__: link.send_packet(packet)
    monkeypatch.setattr(connection._cf.platform, "get_protocol_version", lambda: 12)
    for header in (CRTPPort.PLATFORM << 4 | 2, dongle.EMPTY):  # telemetry, and then nothing
        driver.replies.put(CRTPPacket(header, b"\0"))
        link.receive_packet(5)
    connection.send_to_app(b"land")
    assert driver.sent == []
    connection.send_emergency_stop()
    assert len(driver.sent) == 1


@pytest.mark.realtime
def test_echoes_measure_the_rate_of_a_slow_dongle(over_radio, monkeypatch):
    link, radio, _ = over_radio
    monkeypatch.setattr(radio, "_pass_on", lambda data: len(data) > 1 and radio._queue.append(bytes(data)))
    radio.exchange, meter = 1 / 150, LinkMeter(-math.inf)
    while link.receive_packet(0):
        pass
    meter.begin_burst(time.perf_counter())
    start(link.echoes.send, BURST)
    while not (capacity := meter.capacity(time.perf_counter())):
        link.receive_packet(0.1)
        for echo in drain(link.echoes.returned):
            meter.hear(echo)
    with timing():
        assert capacity.exchanges == pytest.approx(150, rel=0.15)
        assert 0 < capacity.round_trip < 0.05
