import sys
from types import SimpleNamespace

import pytest

from flight.errors import InputError
from flight.lab.mocap import MocapAddress, PoseStream
from flight.lab.threads import Outbox, wait_for


@pytest.mark.parametrize(
    ("text", "kind", "config", "body"),
    [  # The keys are those that libmotioncapture's MotionCapture::connect reads.
        ("vrpn://tracker.lab/cf1", "vrpn", {"hostname": "tracker.lab"}, "cf1"),
        ("vrpn://127.0.0.1:3884/my drone", "vrpn", {"hostname": "127.0.0.1:3884"}, "my drone"),
        ("vrpn://tracker:3884/cf1?transport=tcp", "vrpn", {"hostname": "tcp://tracker:3884"}, "cf1"),
        ("vrpn://tracker/cf1?transport=udp", "vrpn", {"hostname": "tracker"}, "cf1"),
        ("vicon://tracker:801/cf1", "vicon", {"hostname": "tracker:801"}, "cf1"),
        ("optitrack://10.0.0.2:1512/7", "optitrack", {"hostname": "10.0.0.2", "port_command": "1512"}, "7"),
        (
            "optitrack://10.0.0.2/7?interface=10.0.0.5",
            "optitrack",
            {"hostname": "10.0.0.2", "interface_ip": "10.0.0.5"},
            "7",
        ),
        ("qualisys://qtm:22222/cf1", "qualisys", {"hostname": "qtm", "port": "22222"}, "cf1"),
    ],
)
def test_an_address_becomes_the_librarys_settings(monkeypatch, text, kind, config, body):
    monkeypatch.setitem(sys.modules, "motioncapture", SimpleNamespace(connect=lambda *given: given))
    address = MocapAddress.parse(text)
    assert (address.connect(), address.body) == ((kind, config), body)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "should be TYPE://"),
        ("vrpn://host", "should be TYPE://"),
        ("vrpn://host/", "should be TYPE://"),
        ("vrpn://host:0/cf1", "should be TYPE://"),
        ("vrpn://host:70000/cf1", "should be TYPE://"),
        ("vicom://host/cf1", "did you mean vicon"),
        ("optitrack://host/cf1?interface=eth0", "this computer's IPv4 address"),
        ("vrpn://host/cf1?interface=10.0.0.5", "only optitrack"),
        ("vicon://host/cf1?transport=tcp", "only vrpn"),
        ("vrpn://host/cf1?transport=sctp", "tcp or udp"),
        ("vrpn://host/cf1?transprot=tcp", "did you mean transport"),
    ],
)
def test_a_malformed_address_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        MocapAddress.parse(text)


def test_a_missing_library_gets_advice(monkeypatch):
    monkeypatch.setitem(sys.modules, "motioncapture", None)
    with pytest.raises(InputError, match="motioncapture package is missing"):
        MocapAddress.parse("vrpn://127.0.0.1/cf1").connect()


def test_the_librarys_refusal_is_passed_on(monkeypatch):
    def refuse(*_):
        raise RuntimeError("Error connecting QTM")

    monkeypatch.setitem(sys.modules, "motioncapture", SimpleNamespace(connect=refuse))
    with pytest.raises(InputError, match="qualisys://qtm/cf1: Error connecting QTM; check the address"):
        MocapAddress.parse("qualisys://qtm/cf1").connect()


def test_the_named_body_is_taken_from_the_real_library_scalar_first(params):
    pytest.importorskip("motioncapture")
    bodies = "wand(9,9,9,1,0,0,0);cf1(0.5,0.25,1,0.8,0,0,0.6)"
    system = MocapAddress("", "mock", {"rigid_bodies": bodies}, "cf1").connect()
    address = SimpleNamespace(connect=lambda: system, kind="mock", body="cf1", over_udp=False)
    stream = PoseStream(address, params.mocap)
    sent, outbox = [], Outbox()
    for _ in range(3):
        stream.follow_frame(outbox, sent.append)
    assert wait_for(lambda: stream.sent, 5)
    (pose,) = sent  # the other two frames are frozen
    assert (*pose.position, *pose.attitude) == pytest.approx((0.5, 0.25, 1, 0.8, 0, 0, 0.6))
    assert (stream.status(0).bodies, stream.status(0).lists_hidden) == (("cf1", "wand"), False)


def test_a_name_that_the_real_library_cannot_decode_is_shown(params):
    pytest.importorskip("motioncapture")
    system = MocapAddress("", "mock", {"rigid_bodies": b"K\xf6rper(1,1,1,1,0,0,0)"}, "cf1").connect()
    address = SimpleNamespace(connect=lambda: system, kind="mock", body="cf1", over_udp=False)
    stream = PoseStream(address, params.mocap)
    with pytest.raises(InputError, match=r"'K.rper' is not UTF-8"):
        stream.follow_frame(Outbox(), print)
