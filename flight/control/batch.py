"""The step and its attitude law, run over recorded rows."""

from flight.control.compiled import compiled
from flight.control.layout import Input, Law, Output, Record, Rows
from flight.control.method.dispatch import call_law, choose
from flight.control.method.law import tracking
from flight.control.state import State
from flight.control.step import step
from flight.control.tables import Config, Uploads


@compiled
def run_steps(setups: Rows, states: Rows, inputs: Rows, outputs: Rows) -> None:
    """The SETUP and the STATE come as arrays of one row, which numba takes 25 times faster than records."""
    setup, state = Uploads(setups[0]), State(states[0])
    for index in range(len(inputs)):
        step(setup, state, Input(inputs[index]), Output(outputs[index]), setup.trajectory)


@compiled
def evaluate_law(table: Record, rows: Rows, carry_sigma: bool, follow_sigma: bool) -> None:
    """Overwrites the results in LAW rows.

    With `carry_sigma` each row starts from the σ of the row before. With `follow_sigma` the torque is for the
    σ that the row came with.
    """
    config = Config(table)
    for index in range(len(rows)):
        row = Law(rows[index])
        if carry_sigma and index > 0:
            row.sigma_before = Law(rows[index - 1]).sigma
        now = tracking(row.error, row.rate, row.spin, row.spin_acceleration, row.in_stage3)
        sigma, row.delta_gamma, row.guarded = choose(config, row.selector, row.sigma_before, now)
        row.torque, _ = call_law(config, row.selector, row.sigma if follow_sigma else sigma, now)
        row.sigma = sigma
