"""The virtual vehicle's tables of parameters and of log variables."""

import numpy as np

from flight.onboard import table
from tests.sim.serve.host import HOVER, LOG_DATA, MANEUVER


def offer(host, values):
    """Whether the vehicle adopts its staged table for one that has these values."""
    host.write({table.CHECKSUM: table.checksum(values)})
    assert host.read(table.CHECKSUM) == 0
    return host.read(table.ACCEPTED) == table.checksum(values)


def test_a_table_is_adopted_only_whole_and_in_hover_it_lasts_for_one_flight(hovering):
    base = table.parameter_table(hovering.config)
    changed = base | {"mps.delta": 1e-6, "mps.hysteresis": 0.5}
    hovering.write({"mps.delta": 1e-6})
    assert not offer(hovering, changed)
    hovering.hold(HOVER, 0.1)
    hovering.write({"mps.hysteresis": 0.5})
    assert hovering.read(table.ACCEPTED) == 0  # it looks at the values only when it is asked to
    assert offer(hovering, changed)
    hovering.hold(MANEUVER, 0.1)
    assert not offer(hovering, changed)
    hovering.run(5)
    assert (hovering.lab.report()["motors_on"], hovering.read(table.ACCEPTED)) == (False, 0)
    assert not offer(hovering, base)
    assert offer(hovering, changed)


def test_a_table_that_was_adopted_in_hover_is_not_vouched_for_after_the_landing(aloft):
    assert offer(aloft, table.parameter_table(aloft.config))
    aloft.run(5)
    assert aloft.read(table.ACCEPTED) == 0


def test_the_tables_are_as_long_as_the_firmwares(connect):
    host = connect()
    parameters = host.items(0x20)
    assert (len(host.items(0x50)), len(parameters)) == (
        430,
        313 + 3 + len(table.BUILT + table.FILES + table.NAMES),
    )
    assert sum(bool(item[3] & 0x10) for item in parameters) == 136


def test_every_name_fits_a_packet(connect):
    host = connect()
    assert max(map(len, host.contents(0x20) + host.contents(0x50))) <= 25


def test_the_log_clock_wraps_when_asked(connect):
    host = connect("clock-wrap=0.5")
    host.start_log("pm.vbat")
    times = [int.from_bytes(data[2:5], "little") for data in host.hold(None, 1) if data[0] == LOG_DATA]
    assert set(np.diff(times)) == {10, 10 - 2**24}


def test_old_firmware_has_no_supervisor_port_and_stock_firmware_no_app(connect):
    old, stock = connect("old-firmware"), connect("stock-firmware")
    assert [old.ask(0xD1, bytes([n]))[1:] for n in range(3)] == [
        b"\n\0\0\0",
        b"2025.09",
        b"mps-flight virtual",
    ]
    assert old.ask(0x90, b"\x0c") is None
    assert old.ask(0xD0, b"\x01\x01") == b"\x01\x01\x01"
    assert not [name for name in stock.contents(0x20) if name.startswith("mps.")]
    assert stock.ask(0x40, b"\x01") == b"\x01\x01"
    assert stock.hold(HOVER, 0.1) == []
