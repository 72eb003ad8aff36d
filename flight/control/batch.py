"""The step and its attitude law, run over recorded rows."""

import numpy as np

from flight.control.algebra import quaternion, store, vector
from flight.control.compiled import compiled
from flight.control.dispatch import call_law, choose
from flight.control.layout import Record, Rows
from flight.control.step import step


@compiled
def run_steps(config: Record, state: Record, inputs: Rows, outputs: Rows) -> None:
    for index in range(len(inputs)):
        step(config, state, inputs[index], outputs[index])


@compiled
def evaluate_law(config: Record, rows: Rows, carry_sigma: bool, follow_sigma: bool) -> None:
    """Overwrites the results in LAW rows.

    With `carry_sigma` each row starts from the σ of the row before. With `follow_sigma` the torque is for the
    σ that the row came with.
    """
    for index in range(len(rows)):
        row = rows[index]
        if carry_sigma and index > 0:
            row.sigma_before = rows[index - 1].sigma
        q_e, omega, spin = quaternion(row.error), vector(row.rate), np.float64(row.spin)
        sigma, delta_gamma, guarded = choose(config, int(row.selector), row.sigma_before, q_e, omega, spin)
        torque, _ = call_law(
            int(row.selector), config, row.sigma if follow_sigma else sigma, q_e, omega, spin
        )
        store(row.torque, torque)
        row.sigma, row.delta_gamma, row.guarded = sigma, delta_gamma, guarded
