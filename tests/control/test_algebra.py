import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.control import algebra
from flight.control.compiled import interpreted

ROTATIONS = Rotation.random(40, rng=np.random.default_rng(0))


def plain(function):
    return interpreted(getattr(algebra, function))


def as_tuple(rotation):
    return tuple(rotation.as_quat(scalar_first=True))


def test_products_and_rotations_are_hamiltons():
    for a, b in zip(ROTATIONS[:20], ROTATIONS[20:], strict=True):
        product = plain("multiply")(as_tuple(a), as_tuple(b))
        assert (a * b).approx_equal(Rotation.from_quat(product, scalar_first=True), 1e-12)
        assert algebra.rotate(as_tuple(a), (1.0, 2.0, 3.0)) == pytest.approx(a.apply([1, 2, 3]))
        assert plain("tilt_cosine")(as_tuple(a)) == pytest.approx(a.as_matrix()[2, 2])


@pytest.mark.parametrize("angle", [0.0, 1e-9, 0.4, np.pi, 2 * np.pi, -2 * np.pi])
def test_a_rotation_vector_gives_equation_2_up_to_a_whole_turn(angle):
    axis = np.array([2, -3, 6]) / 7
    expected = [np.cos(angle / 2), *axis * np.sin(angle / 2)]
    assert algebra.rotation(tuple(angle * axis)) == pytest.approx(expected, abs=1e-6)


def test_a_vehicle_upside_down_still_has_a_heading():
    assert algebra.heading_of((0.0, 1.0, 0.0, 0.0)) == algebra.IDENTITY
