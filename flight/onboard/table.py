"""The config as firmware parameters.

A written value is only staged, and stays so. When CHECKSUM is written, the vehicle adopts the staged table if
that is its CRC-32. So it never flies on part of a table. In hover it adopts one only for its maneuvers.
"""

import zlib
from collections.abc import Mapping

import numpy as np

from flight.control.layout import Record, blank
from flight.control.tables import CONFIG, MAX_ORDER
from flight.controllers.catalogue import MAX_FILES
from flight.errors import InputError

GROUP = "mps"
PROTOCOL = f"{GROUP}.protocol"  # uint8, read-only: protocol.VERSION
CHECKSUM = f"{GROUP}.checksum"  # uint32: the host writes it after the values; 0 once it is examined
ACCEPTED = f"{GROUP}.accepted"  # uint32, read-only: that checksum if the table was adopted, or 0
# float32, read-only: the firmware's minimum and maximum thrust, and its curve, as it was built.
BUILT = tuple(f"{GROUP}.built_{name}" for name in ("min", "max", "curve0", "curve1", "curve2", "curve3"))
# uint32, read-only: the digest of each controller file that the firmware holds, and then zeros.
FILES = tuple(f"{GROUP}.digest_{index}" for index in range(MAX_FILES))

# As many nodes of the prediction as fit in 8,000 instructions.
MAX_NODES, MAX_COUPLED_NODES = 20, 10

# In CONFIG's order. An array's elements have their indices appended: mps.inertia_02.
_PLACES = {
    f"{GROUP}.{field}" + (f"_{''.join(map(str, index))}" if index else ""): (field, index)
    for field in CONFIG.names or ()
    for index in np.ndindex(CONFIG[field].shape)
}
NAMES = tuple(_PLACES)


def fits_vehicle(config: Record) -> bool:
    """Whether the vehicle has room and time for the prediction. NaN does not fit."""
    panels, order = config["panels"], config["order"]
    return bool(panels >= 1 and 1 <= order <= MAX_ORDER and panels * order <= _max_nodes(config))


def _max_nodes(config: Record) -> int:
    return MAX_NODES if config["isotropic"] else MAX_COUPLED_NODES


def parameter_table(config: Record) -> dict[str, float]:
    """The float32 parameters by full name. Raises InputError if the vehicle would refuse them."""
    if not fits_vehicle(config):
        nodes = config["panels"] * config["order"]
        raise InputError(
            f"mps.horizon: with these gains the prediction needs {nodes:g} nodes, "
            f"and the vehicle has time for {_max_nodes(config)}; "
            "shorten the horizon, or raise the rate gain Kω relative to Kn"
        )
    return {name: float(np.float32(config[field][index])) for name, (field, index) in _PLACES.items()}


def config_from(values: Mapping[str, float]) -> Record:
    """The inverse of `parameter_table`."""
    config = blank(CONFIG)
    for name, (field, index) in _PLACES.items():
        if index:
            config[field][index] = values[name]
        else:
            config[field] = values[name]
    return config


def checksum(values: Mapping[str, float]) -> int:
    """Never 0, which stands for no table."""
    return zlib.crc32(np.array([values[name] for name in NAMES], "<f4").tobytes()) or 1
