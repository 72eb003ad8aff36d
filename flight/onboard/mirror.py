"""The mirror: recomputes ΔΓ, σ and τ on the host and compares them with what the vehicle computed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flight.control.batch import evaluate_law, run_steps
from flight.control.layout import INPUT, LAW, OUTPUT, Record, Rows, select
from flight.control.method.dispatch import has_fast_law
from flight.control.method.files import Exchange
from flight.control.names import MANEUVER_PHASES, NUMBERED, Phase, Selector
from flight.controllers.catalogue import file_of
from flight.controllers.file import ControllerFile
from flight.controllers.logged import PREFIX, with_named_state
from flight.onboard.protocol import ACCELERATION_STEP, QUATERNION_STEP, RATE_STEP

# Rounding moves each of the law's nine inputs by up to half a count. To first order, all nine together
# do no more than the worst one alone would by nine halves.
_INPUTS = 9
_PROBE_COUNTS = _INPUTS / 2
# What float32 arithmetic on the vehicle, and the byte that ΔΓ gives up to the flags, may add.
_RELATIVE_SLACK = 1e-4
_DELTA_SLACK = 2e-3  # of δ
# On board, a controller file's time and state are also added up and compared in float32.
_FLOAT32_PROBE = 3e-7
# Of the box of rounding errors. They include given directions of four values with a chance of 99.97 %.
_CORNERS = 128
_BATCH = 500  # samples that are probed at once, which bounds the memory
# (10) has a tolerance in closed form. Any other law is probed, as the selectors are.
_UNPROBED = [each for each in NUMBERED if not has_fast_law(each)]

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Mismatch:
    index: int
    field: str
    recorded: Any
    mirrored: Any


@dataclass(frozen=True)
class Verdict:
    samples: int
    mismatches: int  # samples that differ in any field
    sigma_mismatches: int
    ties: int  # samples whose σ differs, but so near a switching boundary that rounding explains it
    max_torque_error: float  # N·m
    first: Mismatch | None
    mirrored: Rows  # the host's side of every sample
    agrees: Flags


def recompute(config: Record, rows: Rows, selector: Selector | None = None) -> Rows:
    """LAW rows with the host's ΔΓ, σ and τ.

    Each row starts from the vehicle's own last σ. With `selector`, that one chooses instead, and carries its
    own σ from row to row.
    """
    mirrored = select(rows, LAW)
    if selector is not None:
        mirrored["selector"] = selector
    evaluate_law(config, mirrored, np.zeros(1, Exchange.dtype), selector is not None, False)
    return mirrored


def check_law(config: Record, rows: Rows) -> Verdict:
    """Checks rows that have LAW_FIELDS, allowing for the protocol's quantisation and no more."""
    recorded = select(rows, LAW)
    return _verdict(recorded, *_examine(config, recorded))


def check_flown(setups: Rows, rows: Rows) -> Verdict:
    """The same for rows that have a phase too, each with the table of the SETUP that was in force."""
    recorded, in_maneuver = select(rows, LAW), np.isin(rows["phase"], MANEUVER_PHASES)
    recorded["in_stage3"] = rows["phase"] == Phase.STAGE3
    mirrored, wrong, ties = np.zeros_like(recorded), dict[str, Flags](), 0
    for name, chosen in (("maneuver", in_maneuver), ("base", ~in_maneuver)):
        if chosen.any() or not wrong:
            mirrored[chosen], flags, count = _examine(setups[name][0], recorded[chosen])
            ties += count
            for field, values in flags.items():
                wrong.setdefault(field, np.zeros(len(rows), bool))[chosen] = values
    return _verdict(recorded, mirrored, wrong, ties)


def _examine(config: Record, recorded: Rows) -> tuple[Rows, dict[str, Flags], int]:
    """The host's side of LAW rows, where each field is wrong, and the number of ties."""
    mirrored = _follow(config, recorded)
    wrong = _differences(config, recorded, mirrored, 0.0, 0.0)
    other_sigma, file = wrong["sigma"].sum(), file_of(config)
    makers: list[Callable[[Rows], Rows]] = [partial(_all_at_once, file)] if file else []
    for make_probes in (_one_at_a_time, *makers):
        suspects = np.flatnonzero(np.any(list(wrong.values()), axis=0))
        for first in range(0, len(suspects), _BATCH):
            suspect = suspects[first : first + _BATCH]
            rows = recorded[suspect]
            for name, flags in _beyond_rounding(config, rows, mirrored[suspect], make_probes(rows)).items():
                wrong[name][suspect] &= flags
    return mirrored, wrong, int(other_sigma - wrong["sigma"].sum())


def check_steps(setups: Rows, state: Record, rows: Rows) -> Verdict:
    """Runs the whole step from `state` on unquantised INPUT and OUTPUT rows, and checks every output."""
    mirrored = np.zeros(len(rows), OUTPUT)
    run_steps(setups, np.array([state]), select(rows, INPUT), mirrored)
    # Another processor may fuse other multiplications, which moves the last bit of a float32.
    wrong: dict[str, Any] = {name: np.zeros(len(rows), bool) for name in OUTPUT.names or ()}
    for name in wrong:
        if np.array_equal(rows[name], mirrored[name]):
            continue
        floor = {
            "delta_gamma": 1e-6 * setups["maneuver"]["delta"][0],
            "gamma_exp": 0.0,
            "gamma_delivered": 0.0,
            "pwm": 1,
        }.get(name, 1e-10)
        relative = 1e-6 if OUTPUT[name].base.kind == "f" else 0.0
        close = np.isclose(rows[name], mirrored[name], relative, floor, equal_nan=True)
        wrong[name] = ~close.all(axis=tuple(range(1, close.ndim)))
    return _verdict(rows, mirrored, wrong, 0)


def _follow(config: Record, rows: Rows) -> Rows:
    """The host's ΔΓ and σ, but the torque for the vehicle's σ: after a tie the mirror follows the vehicle."""
    mirrored = rows.copy()
    evaluate_law(config, mirrored, np.zeros(1, Exchange.dtype), False, True)
    return mirrored


def _torque_tolerance(config: Record, rows: Rows) -> NDArray[np.float64]:
    """N·m about each axis: half a count of τ, and what half a count of every input does to (10)."""
    spin, change = np.abs(rows["spin"])[:, None], np.abs(rows["spin_acceleration"])[:, None]
    omega_d_tolerance = RATE_STEP / 2 + 2 * spin * QUATERNION_STEP
    rate_tolerance = RATE_STEP / 2 + omega_d_tolerance
    speed = np.abs(rows["rate"]).sum(axis=1, keepdims=True) + spin
    feedback = np.abs(config["kn"]).sum(axis=1) * QUATERNION_STEP / 2
    feedback = feedback + np.abs(config["kw"]).sum(axis=1) * rate_tolerance
    acceleration = 3 * speed * rate_tolerance + ACCELERATION_STEP / 2 + 2 * change * QUATERNION_STEP
    products = np.abs(config["inertia"]).sum(axis=1).max() * acceleration
    return config["torque_step"] * (0.5 + 32767 * np.finfo(np.float32).eps) + feedback + products


def _differences(
    config: Record, recorded: Rows, mirrored: Rows, delta_gamma_tolerance: Any, torque_tolerance: Any
) -> dict[str, Flags]:
    """Where each field differs by more than rounding and the given tolerances. NaN differs."""
    gamma_slack = _DELTA_SLACK * config["delta"] + _RELATIVE_SLACK * np.abs(mirrored["delta_gamma"])
    with np.errstate(invalid="ignore", over="ignore"):
        gamma_error = np.abs(recorded["delta_gamma"] - mirrored["delta_gamma"])
        torque_error = np.abs(recorded["torque"] - mirrored["torque"])
    return {
        "delta_gamma": ~(gamma_error <= gamma_slack + delta_gamma_tolerance),
        "sigma": recorded["sigma"] != mirrored["sigma"],
        "guarded": recorded["guarded"] != mirrored["guarded"],
        "torque": ~(torque_error <= _torque_tolerance(config, recorded) + torque_tolerance).all(axis=1),
    }


def _beyond_rounding(config: Record, recorded: Rows, mirrored: Rows, probes: Rows) -> dict[str, Flags]:
    """The differences that remain after a row of `probes` for each sample has shown what rounding can do."""
    probes = _follow(config, probes.ravel()).reshape(probes.shape)
    with np.errstate(invalid="ignore", over="ignore"):
        gamma_tolerance = np.abs(probes["delta_gamma"] - mirrored["delta_gamma"][:, None]).max(axis=1)
        torque_tolerance = np.abs(probes["torque"] - mirrored["torque"][:, None]).max(axis=1)
    torque_tolerance[np.isin(recorded["selector"], _UNPROBED)] = 0.0
    wrong = _differences(config, recorded, mirrored, gamma_tolerance, torque_tolerance)
    for name in ("sigma", "guarded"):
        wrong[name] &= (probes[name] != recorded[name][:, None]).all(axis=1)
    return wrong


def _moved(recorded: Rows, counts: NDArray[np.float64]) -> Rows:
    """Probes: each sample with its nine inputs moved by each row of `counts`."""
    probes = np.repeat(recorded[:, None], len(counts), axis=1)
    probes["error"] += QUATERNION_STEP * counts[:, :4]
    probes["rate"] += RATE_STEP * counts[:, 4:7]
    probes["spin"] += RATE_STEP * counts[:, 7]
    probes["spin_acceleration"] += ACCELERATION_STEP * counts[:, 8]
    return probes


def _one_at_a_time(recorded: Rows) -> Rows:
    return _moved(recorded, _PROBE_COUNTS * np.vstack([np.eye(_INPUTS), -np.eye(_INPUTS)]))


def _all_at_once(file: ControllerFile, recorded: Rows) -> Rows:
    """A file may switch on several inputs in one step, or on a difference, such as that of two times.

    So each input is moved by half a count, and the time and each part of the state by a few of their last
    bits, in directions that are drawn independently.
    """
    random = np.random.default_rng(0)
    probes = _moved(recorded, random.choice([-0.5, 0.5], (_CORNERS, _INPUTS)))
    named = with_named_state(probes, file)
    for name in ("controller_time", *(PREFIX + each for each in file.reading.state)):
        if named[name].dtype.kind == "f":
            named[name] *= 1 + _FLOAT32_PROBE * random.choice([-1, 1], named[name].shape[1:])
    return probes


def _verdict(recorded: Rows, mirrored: Rows, wrong: dict[str, Flags], ties: int) -> Verdict:
    differs = np.any(list(wrong.values()), axis=0)
    first = None
    if differs.any():
        index = int(differs.argmax())
        name = next(name for name, flags in wrong.items() if flags[index])
        first = Mismatch(index, name, recorded[name][index].tolist(), mirrored[name][index].tolist())
    with np.errstate(invalid="ignore", over="ignore"):
        torque_error = float(np.abs(recorded["torque"] - mirrored["torque"]).max(initial=0.0))
    return Verdict(
        len(recorded),
        int(differs.sum()),
        int(wrong["sigma"].sum()),
        ties,
        torque_error,
        first,
        mirrored,
        ~differs,
    )
