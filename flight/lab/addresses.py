"""Where the vehicle and the cameras are: as the command line says, or else as the parameters do."""

from flight.errors import InputError
from flight.lab.mocap import MocapAddress
from flight.params.editing import Entry
from flight.params.lab import Lab


def lab_addresses(uri: str | None, mocap: str | None, stored: Lab) -> tuple[str, str]:
    """Without a URI it scans the radio, but only to list what it finds: that may be anybody's vehicle."""
    if mocap is None and stored.mocap:
        try:
            MocapAddress.parse(stored.mocap, any_body=True)
        except InputError as error:
            raise InputError(str(error).replace("--mocap", "the parameter lab.mocap:", 1)) from None
    uri, mocap = stored.uri if uri is None else uri, stored.mocap if mocap is None else mocap
    stores = "or --params with the file that `flight calibrate` wrote"
    if uri is None:
        from flight.lab.scan import describe_scan  # cflib takes a while to import

        missing = "--uri" if mocap else "--uri and --mocap"
        raise InputError(f"no vehicle is given: give {missing}, {stores}. On the radio: {describe_scan()}")
    if mocap is None:
        raise InputError(f"no motion capture is given: give --mocap, such as vrpn://HOST/BODY, {stores}")
    return uri, mocap


def address_entries(uri: str, mocap: str, body: str) -> list[Entry]:
    """For the file that a calibration writes. `body` is the one that it found to be the vehicle."""
    return [
        Entry("lab", "uri", uri, "in place of --uri"),
        Entry(
            "lab", "mocap", MocapAddress.parse(mocap, any_body=True).with_body(body), "in place of --mocap"
        ),
    ]
