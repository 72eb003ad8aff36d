"""How the step calls a controller file: a user's, or a built-in one in the same form."""

import math
from enum import IntEnum
from typing import Annotated

from flight.control.compiled import inlined
from flight.control.compiling.linking import call, linked
from flight.control.geometry import Matrix, Vector, limited, vector_part, z_axis
from flight.control.layout import MEMORY_WORDS
from flight.control.method.law import Tracking
from flight.control.method.selectors import tips_over
from flight.control.names import PERIOD
from flight.control.tables import Config
from flight.translator.structs import Struct

HALF = 65536  # a digest is HALF times Config.file_high, plus Config.file_low
MAX_COUNTS = 32767.0  # of Config.torque_step: all that the record can hold, and far more than the motors give


class Task(IntEnum):
    RESET = 0
    SELECT = 1
    TORQUE = 2


class Given(Struct):
    m_e: float  # the scalar part of the attitude error q_e = q⁻¹ ⊗ q_d, which is continuous in sign
    n_e: Vector  # its vector part
    omega: Vector
    omega_e: Vector  # ω_d − ω
    omega_d: Vector
    alpha_d: Vector  # the ω̇_d of (10)
    J: Matrix
    Kn: Matrix
    Kw: Matrix
    t: float  # since the file began to fly this maneuver
    dt: float
    sigma: int  # the previous choice in `select`, and the new one in `torque`


class Situation(Given, frozen=True):
    """The vehicle at one step, in the paper's symbols. Vectors are in the body frame, and all is SI."""


class Exchange(Struct):
    """All that passes between the step and a file."""

    now: Given  # which the file can only read, as a Situation
    memory: Annotated[list[int], MEMORY_WORDS]  # the bytes of its State
    memory_halves: int  # how many pairs of those bytes it uses
    task: Task
    choice: float  # what its `select` gave
    torque: Vector  # what its `torque` gave


@inlined
def run_file(config: Config, exchange: Exchange) -> None:
    """Does nothing if there is no such file. On board this is src/files.c, which is generated."""
    digest, place = int(config.file_high * HALF + config.file_low), 0
    while linked(place) != 0 and linked(place) != digest:
        place += 2
    if linked(place) != 0:
        call(linked(place + 1), exchange, exchange.now, config.file_gains, exchange.memory)


@inlined
def reset_file(config: Config, exchange: Exchange) -> None:
    now = exchange.now
    now.J, now.Kn, now.Kw, now.dt = config.inertia, config.kn, config.kw, PERIOD
    exchange.task, exchange.memory_halves = Task.RESET, 0
    run_file(config, exchange)


@inlined
def choose_by_file(config: Config, exchange: Exchange, sigma_before: int, now: Tracking) -> tuple[int, bool]:
    """σ, and whether the tilt guard acted. A choice of 0 keeps the last σ."""
    given = exchange.now
    given.m_e, given.n_e, given.sigma = now.q_e.w, vector_part(now.q_e), sigma_before
    given.omega, given.omega_e, given.omega_d = now.omega, now.omega_e, now.spin * z_axis(now.q_e)
    given.alpha_d = now.alpha_d
    exchange.task, exchange.choice = Task.SELECT, math.nan
    run_file(config, exchange)
    sigma = 1 if exchange.choice > 0.0 else -1 if exchange.choice < 0.0 else sigma_before
    guarded = tips_over(config, sigma, now.q_e)
    return (-sigma if guarded else sigma), guarded


@inlined
def file_law(config: Config, exchange: Exchange, sigma: int) -> tuple[Vector, bool]:
    """After `choose_by_file`: the torque, and whether all that the file gave was finite."""
    exchange.task, exchange.now.sigma = Task.TORQUE, sigma
    run_file(config, exchange)
    x, y, z = exchange.torque
    is_finite = math.isfinite(exchange.choice) and math.isfinite(x) and math.isfinite(y) and math.isfinite(z)
    return limited(exchange.torque, MAX_COUNTS * config.torque_step), is_finite
