import contextlib
import socket
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.sim.serve.vrpn import MAX_BUFFER, MAX_CLIENTS, Session, VrpnServer, callback_port

COOKIE = b"vrpn: ver. 07.35  0".ljust(24, b"\0")
FRAME = ((1.0, 2.0, 3.0), (1.0, 0.0, 0.0, 0.0))


def message(sender, kind, payload=b""):
    return struct.pack(">6i", 24 + len(payload), 0, 0, sender, kind, 0) + payload + bytes(-len(payload) % 8)


PING = message(7, -2, struct.pack(">I", 23) + b"vrpn_Base ping_message\0") + message(1, 7)


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener, socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        listener.setblocking(False)
        udp.setblocking(False)
        with contextlib.closing(VrpnServer(listener, udp)) as vrpn:
            yield vrpn, listener.getsockname()


@given(st.integers(1, 40))
def test_a_ping_gets_one_pong_however_the_stream_is_cut(size):
    session, stream = Session(), COOKIE + message(1, 3) + PING
    for start in range(0, len(stream), size):
        session.receive(stream[start : start + size])
    assert session.outbox.count(b"vrpn_Base pong_message") == 1
    after_names = session.outbox[session.outbox.index(b"pong_message") + 18 :]
    assert struct.unpack(">6i", after_names)[::4] == (24, 1)


@given(st.dictionaries(st.integers(0, len(COOKIE + PING) - 1), st.integers(0, 255)), st.binary(max_size=99))
def test_a_damaged_stream_is_read_or_refused(damage, tail):
    stream = bytearray(COOKIE + PING + tail)
    for index, value in damage.items():
        stream[index] = value
    session = Session()
    with contextlib.suppress(ConnectionError):
        session.receive(stream)
    assert session.greeted == stream.startswith(b"vrpn: ver. 07.")


@pytest.mark.parametrize("length", [0, 23, MAX_BUFFER + 1])
def test_an_impossible_length_ends_the_session(length):
    with pytest.raises(ConnectionError):
        Session().receive(COOKIE + struct.pack(">6i", length, 0, 0, 0, 0, 0))


@pytest.mark.parametrize(
    ("text", "port"),
    [
        (b"127.0.0.1 40000\0", 40000),
        (b"127.0.0.1 1023\0", None),
        (b"127.0.0.1 65536\0", None),
        (b"127.0.0.10 40000\0", None),
        (b"elsewhere 40000\0", None),
        (b"", None),
    ],
)
def test_only_an_unprivileged_port_of_this_machine_is_called_back(text, port):
    assert callback_port(text) == port


def closed_by_server(client):
    client.settimeout(2)
    with contextlib.suppress(ConnectionResetError):
        while client.recv(1 << 20):
            pass
    return True


def test_a_client_that_stops_reading_is_dropped_without_holding_up_the_server(server):
    vrpn, address = server
    with socket.create_connection(address) as client:
        client.sendall(COOKIE)
        for _ in range(100_000):
            vrpn.serve(FRAME)
            if not vrpn._clients:
                break
        assert closed_by_server(client)


def test_the_oldest_client_makes_room_for_a_new_one(server):
    vrpn, address = server
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(address)) for _ in range(MAX_CLIENTS + 1)]
        for _ in clients:
            vrpn.serve(FRAME)
        assert closed_by_server(clients[0])
        assert clients[-1].recv(14) == b"vrpn: ver. 07."
