import pytest

from flight.control.config import make_config
from flight.errors import InputError
from flight.onboard.table import NAMES, checksum, config_from, parameter_table
from flight.params import params_from


def test_the_table_carries_the_whole_config_exactly(either_params):
    config = make_config(either_params)
    assert config_from(parameter_table(config)) == config


def test_every_name_fits_the_firmware():
    assert max(len(name) - len(".") for name in NAMES) <= 24


def test_every_value_counts_in_the_checksum(params):
    values = parameter_table(make_config(params))
    sums = {checksum(values | {name: 2 * values[name] + 1}) for name in NAMES}
    assert len(sums | {checksum(values)}) == len(NAMES) + 1


def test_a_prediction_that_the_vehicle_has_no_time_for_is_refused():
    config = make_config(params_from({"mps": {"horizon": 2}}))
    with pytest.raises(InputError, match=r"mps\.horizon: .* needs 40 nodes, and the vehicle has time for 20"):
        parameter_table(config)
