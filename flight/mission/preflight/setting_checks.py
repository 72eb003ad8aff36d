"""The items of preflight that look for what another user has left on the vehicle. None changes anything."""

import math
import re
from collections.abc import Iterator, Mapping

from flight.mission.observation import Observation
from flight.mission.preflight.checks import Check
from flight.rig.settings import POSITIONING_DECKS, STORABLE, VOLATILE

FLOAT32 = 1e-6  # relative rounding of a value on board
# The first release whose nRF51 holds packets back until the STM32 has booted.
OLDEST_RADIO_FIRMWARE = (2026, 4)
WARNING_MEMORY = 1.5  # s; the firmware repeats its warning every second for as long as the rate is off

_CLEAR = (
    "select each in cfclient's Parameters tab, clear its stored value, and switch the vehicle off and on; "
    "if it stays, build the firmware without changing it"
)
_RESTART = "another program has set this, so switch the vehicle off and on"


def check_decks(settings: Mapping[str, float]) -> Check:
    fitted = list(dict.fromkeys(deck for name, deck in POSITIONING_DECKS.items() if settings.get(name)))
    if "Flow" in fitted:
        fitted = [deck for deck in fitted if deck != "Z-ranger"]
    if not fitted:
        return Check("decks", True, "no positioning deck")
    cause = f"{' and '.join(f'a {deck} deck' for deck in fitted)} would feed the estimator beside the poses"
    cure = f"switch the vehicle off, and remove {'it' if len(fitted) == 1 else 'them'}"
    return Check("decks", False, f"{cause}; {cure}")


def check_settings(settings: Mapping[str, float]) -> Check:
    """A parameter that the firmware lacks cannot disturb it."""
    for groups, cure in ((STORABLE, _CLEAR), (VOLATILE, _RESTART)):  # the first cure includes the second
        if changes := list(_changes(settings, groups)):
            return Check("settings", False, "; ".join([*changes, cure]))
    return Check("settings", True, "idle thrust, IMU, estimator and supervisor are at their defaults")


def _changes(settings: Mapping[str, float], groups: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    for effect, defaults in groups.items():
        changed = [
            f"{name} is {settings[name]:g} instead of {default:g}"
            for name, default in defaults.items()
            if not math.isclose(settings.get(name, default), default, rel_tol=FLOAT32)
        ]
        if changed:
            yield f"{' and '.join(changed)}, which {effect}"


def check_radio_firmware(version: str | None) -> Check | None:
    """None if the console has not named a release. Only the first connection after a boot hears it."""
    release = re.match(r"(20\d\d)\.(\d{1,2})", version or "")
    if not version or not release or "+" in version:  # a build between two releases may have the fix
        return None
    if (int(release[1]), int(release[2])) >= OLDEST_RADIO_FIRMWARE:
        return Check("radio firmware", True, f"nRF51 version {version}")
    cause = f"the nRF51 has version {version}, with which connecting during a boot crashes the vehicle"
    return Check("radio firmware", False, f"{cause}; flash the whole release 2026.08, and then our build")


def check_loop_rate(seen: Observation) -> Check:
    """Preflight waits for a failing item to pass, so only a warning that keeps coming is refused."""
    warnings = seen.status.rate_warnings
    if not warnings or seen.time - warnings[-1].time > WARNING_MEMORY:
        return Check("loop rate", True, "the firmware reports no overload")
    cause = f"the firmware keeps warning ({warnings[-1].text}), as when its processor is overloaded"
    return Check("loop rate", False, f"{cause}; remove unused decks, and flash a build without DEBUG")
