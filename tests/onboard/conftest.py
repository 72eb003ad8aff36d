import pytest

from flight.params import params_from


@pytest.fixture(scope="session")
def coupled_params():
    """No two of its matrices share their axes."""
    return params_from(
        {
            "vehicle": {"inertia": [[17e-6, 1e-6, 2e-6], [1e-6, 16e-6, -1.5e-6], [2e-6, -1.5e-6, 29e-6]]},
            "gains": {
                "position": [2.0, 2.5, 9.0],
                "kn": [[0.015, 0.002, 0.0], [0.002, 0.014, -0.001], [0.0, -0.001, 0.024]],
                "kw": [[0.0015, 0.0, 0.0002], [0.0, 0.0016, 0.0001], [0.0002, 0.0001, 0.0025]],
            },
            "mps": {
                "r": [[1.0, 0.2, 0.0], [0.2, 1.5, 0.1], [0.0, 0.1, 0.8]],
                "q": [[2e-6, 0.0, 3e-7], [0.0, 1e-6, 0.0], [3e-7, 0.0, 1e-6]],
            },
        }
    )


@pytest.fixture(params=["params", "coupled_params"])
def either_params(request):
    return request.getfixturevalue(request.param)
