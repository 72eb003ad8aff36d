"""Opens cflib's links and scans its radio, and says in plain words why either fails.

Not by cflib's scan_interfaces: that also probes USB, serial and UDP links, and reports a dongle that cannot
be opened as an empty room.
"""

import errno
from contextlib import closing
from queue import Empty, SimpleQueue

from cflib.crtp.radiodriver import DEFAULT_ADDR_A, RadioDriver, RadioManager
from cflib.drivers.crazyradio import Crazyradio

from flight.lab.threads import start

DATA_RATES = {"2M": Crazyradio.DR_2MPS, "1M": Crazyradio.DR_1MPS, "250K": Crazyradio.DR_250KPS}
LAST_CHANNEL = 125
EMPTY_PACKET = (0xFF,)  # which a vehicle acknowledges, and otherwise ignores
SCAN_TIMEOUT = 15.0  # s for 756 exchanges at most; cflib waits for ever if the dongle is unplugged meanwhile
MAX_LISTED = 8


def advice(error: Exception) -> str:
    """On an error from opening a link."""
    code = getattr(error, "errno", None)
    if code == errno.EACCES and type(error).__name__ == "USBError":
        return "no permission to use the USB device; add the udev rule of docs/first-flight.md, and replug it"
    if code == errno.EBUSY:
        return "the radio is in use; close cfclient, or whichever program has it"
    if "Cannot find" in str(error):
        return "no Crazyradio found; plug it in (Windows also needs its libusb driver)"
    return f"cannot open the link ({error}); check the URI"


def describe_scan(tried: str | None = None) -> str:
    """What a scan finds, for the user to choose from. `tried` is a radio URI that did not answer."""
    said = SimpleQueue[str]()
    start(lambda: said.put(_describe(tried)))
    try:
        return said.get(timeout=SCAN_TIMEOUT)
    except Empty:
        return "the radio stopped answering during a scan; plug it in again"


def _describe(tried: str | None) -> str:
    dongle, channel, rate, address, _ = RadioDriver.parse_uri(tried or "radio://0/80")
    addresses = list(dict.fromkeys([bytes(address), bytes(DEFAULT_ADDR_A)]))
    try:
        found = _scan(dongle, addresses)
    except Exception as error:  # cflib raises the bare class
        return advice(error)
    if tried and (channel, rate, addresses[0]) in found:
        return "a scan finds its radio chip there, so its firmware hangs; switch it off and on"
    if not found:
        where = " or ".join(each.hex().upper() for each in addresses)
        cure = "switch it on, or read its address in cfclient over a USB cable"
        return f"a scan found no vehicle with the address {where} on any channel; {cure}"
    names = {number: name for name, number in DATA_RATES.items()}
    uris = [f"radio://{dongle}/{at}/{names[speed]}/{code.hex().upper()}" for at, speed, code in found]
    more = f" and {len(uris) - MAX_LISTED} more" if len(uris) > MAX_LISTED else ""
    return (
        f"a scan found {', '.join(uris[:MAX_LISTED])}{more}; make sure which is yours, and give it as --uri"
    )


def _scan(dongle: int, addresses: list[bytes]) -> list[tuple[int, int, bytes]]:
    """The channel, data rate and address of each vehicle that acknowledges."""
    found = []
    with closing(RadioManager.open(dongle)) as radio:
        for address in addresses:
            radio.set_address(tuple(address))
            for rate in DATA_RATES.values():
                radio.set_data_rate(rate)
                found += [
                    (channel, rate, address) for channel in radio.scan_channels(0, LAST_CHANNEL, EMPTY_PACKET)
                ]
    return found
