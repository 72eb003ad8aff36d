"""Every scan here is of a mock dongle."""

import errno
import socket
from contextlib import closing

import cflib.crtp
import pytest
import usb.core
import yaml
from cflib.crtp.radiodriver import RadioManager
from cflib.drivers import crazyradio

from flight.errors import InputError
from flight.lab import crazyflie
from flight.lab.addresses import address_entries, lab_addresses
from flight.lab.link import Link
from flight.lab.scan import describe_scan
from flight.params import params_from
from flight.params.editing import edited
from flight.params.lab import Lab
from tests.lab import dongle

NOTHING, STORED = Lab(uri=None, mocap=None), Lab(uri="radio://0/90/2M", mocap="vrpn://127.0.0.1/cf1")
DEFAULT, OTHER = (0xE7,) * 5, (0xE7, 0xE7, 0xE7, 0xE7, 0x01)


@pytest.fixture(autouse=True)
def no_real_dongle(monkeypatch):
    monkeypatch.setattr(crazyradio, "_find_devices", list)
    monkeypatch.setattr(RadioManager, "_radios", [])
    monkeypatch.setattr(cflib.crtp, "CLASSES", [])


@pytest.fixture
def room(monkeypatch):
    """Plugs in a dongle with radio chips at the given places. Their firmware never answers."""
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))

        def plug_in(*places):
            radio = dongle.Dongle(silent.getsockname()[1], exchange=0.0001, places=places)
            radio.plug_in(monkeypatch.setattr)
            return radio

        yield plug_in


def test_a_vehicle_that_only_a_scan_has_found_is_listed_and_not_used(room):
    radio = room((125, 0, DEFAULT))
    with pytest.raises(InputError, match=r"give --uri, .* found radio://0/125/250K/E7E7E7E7E7; make sure"):
        lab_addresses(None, "vrpn://127.0.0.1/cf1", NOTHING)
    assert radio.carried == 0


@pytest.mark.parametrize(
    ("places", "words"),
    [
        ([(90, 2, OTHER), (0, 1, DEFAULT)], "found radio://0/90/2M/E7E7E7E701, radio://0/0/1M/E7E7E7E7E7;"),
        ([], "no vehicle with the address E7E7E7E701 or E7E7E7E7E7"),
        ([(80, 2, OTHER)], "its firmware hangs"),
        ([(channel, 2, OTHER) for channel in range(10)], "radio://0/7/2M/E7E7E7E701 and 2 more;"),
    ],
)
def test_when_no_vehicle_answers_the_refusal_has_a_scan(room, monkeypatch, places, words):
    room(*places)
    monkeypatch.setattr(crazyflie, "SILENCE", 0.0)
    with closing(crazyflie.Connection("radio://0/80/2M/E7E7E7E701")) as connection:  # noqa: SIM117
        with pytest.raises(InputError, match=f"does not answer; .*{words}"):
            connection.connect()


class Refusing:
    def __init__(self, code):
        self.code = code

    def set_configuration(self, _):
        raise usb.core.USBError("refused", errno=self.code)


@pytest.mark.parametrize(
    ("dongles", "advice"),
    [
        ([], "no Crazyradio found"),
        ([Refusing(errno.EACCES)], "udev rule"),
        ([Refusing(errno.EBUSY)], "in use"),
    ],
)
def test_a_radio_that_cannot_be_opened_gets_advice(monkeypatch, dongles, advice):
    monkeypatch.setattr(crazyradio, "_find_devices", lambda: dongles)
    assert advice in describe_scan()
    with pytest.raises(InputError, match=advice):
        Link("radio://0/80/2M", 100)


def test_the_command_line_wins_over_stored_addresses():
    assert lab_addresses(None, None, STORED) == (STORED.uri, STORED.mocap)
    assert lab_addresses("usb://0", None, STORED) == ("usb://0", STORED.mocap)
    assert lab_addresses(None, "vicon://127.0.0.1/cf", STORED) == (STORED.uri, "vicon://127.0.0.1/cf")


@pytest.mark.parametrize(
    ("mocap", "words"), [(None, "give --mocap"), ("tracker", "lab.mocap: tracker: should")]
)
def test_a_missing_or_malformed_stored_server_is_named(mocap, words):
    with pytest.raises(InputError, match=words):
        lab_addresses("usb://0", None, Lab(uri=None, mocap=mocap))


@pytest.mark.parametrize("body", ["cf1", "my drone: #2"])
def test_a_stored_address_names_the_body_that_was_found(body):
    text = edited(
        "format_version: 3\n", address_entries("usb://0", "vrpn://127.0.0.1:3884?transport=tcp", body)
    )
    stored = params_from(yaml.safe_load(text)).lab
    assert (stored.uri, stored.mocap) == ("usb://0", f"vrpn://127.0.0.1:3884/{body}?transport=tcp")
