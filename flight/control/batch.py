"""The step and its attitude law, run over recorded rows."""

from flight.control.compiled import compiled
from flight.control.layout import MEMORY_WORDS, Input, Law, Output, Record, Rows
from flight.control.method.dispatch import call_law, choose
from flight.control.method.files import Exchange, choose_by_file, file_law, reset_file
from flight.control.method.law import tracking
from flight.control.names import Selector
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
def evaluate_law(table: Record, rows: Rows, scratch: Rows, carry: bool, follow_sigma: bool) -> None:
    """Overwrites the results in LAW rows.

    With `carry` each row starts from the σ of the row before, and a controller file runs on from its reset.
    With `follow_sigma` the torque is for the σ that the row came with. `scratch` is a row for an Exchange.
    """
    config, exchange = Config(table), Exchange(scratch[0])
    reset_file(config, exchange)
    for index in range(len(rows)):
        row = Law(rows[index])
        if carry and index > 0:
            row.sigma_before = 1 if row.after_jump else Law(rows[index - 1]).sigma
        now = tracking(row.error, row.rate, row.spin, row.spin_acceleration, row.in_stage3)
        if row.selector == Selector.FILE:
            exchange.now.t, row.delta_gamma = row.controller_time, 0.0
            for word in range(0 if carry else MEMORY_WORDS):
                exchange.memory[word] = row.memory[word]
            sigma, row.guarded = choose_by_file(config, exchange, row.sigma_before, now)
            row.torque, _ = file_law(config, exchange, row.sigma if follow_sigma else sigma)
        else:
            sigma, row.delta_gamma, row.guarded = choose(config, row.selector, row.sigma_before, now)
            row.torque, _ = call_law(config, row.selector, row.sigma if follow_sigma else sigma, now)
        row.sigma = sigma
