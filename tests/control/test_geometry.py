import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.control import geometry
from flight.control.geometry import Matrix, Quaternion, Vector

ROTATIONS = Rotation.random(40, rng=np.random.default_rng(0))


def quaternion(rotation):
    return Quaternion(*rotation.as_quat(scalar_first=True).tolist())


def test_products_and_rotations_are_hamiltons():
    for a, b in zip(ROTATIONS[:20], ROTATIONS[20:], strict=True):
        product = quaternion(a) * quaternion(b)
        assert (a * b).approx_equal(Rotation.from_quat(product, scalar_first=True), 1e-12)
        assert geometry.rotate(quaternion(a), Vector(1.0, 2.0, 3.0)) == pytest.approx(a.apply([1, 2, 3]))
        assert geometry.z_axis(quaternion(a)) == pytest.approx(a.as_matrix()[:, 2])


def test_the_operators_are_numpys():
    a, b, *rows = np.random.default_rng(1).normal(size=(5, 3))
    u, v, matrix = Vector(*a), Vector(*b), Matrix(*(Vector(*row) for row in rows))
    assert 2 * (matrix @ u) - v / 4 + -u * 3 == pytest.approx(2 * (rows @ a) - b / 4 - 3 * a)
    assert geometry.cross(u, v) == pytest.approx(np.cross(a, b))
    assert (geometry.dot(u, v), geometry.norm(u)) == pytest.approx((a @ b, np.linalg.norm(a)))


@pytest.mark.parametrize("angle", [0.0, 1e-9, 0.4, np.pi, 2 * np.pi, -2 * np.pi])
def test_a_rotation_vector_gives_equation_2_up_to_a_whole_turn(angle):
    axis = np.array([2, -3, 6]) / 7
    expected = [np.cos(angle / 2), *axis * np.sin(angle / 2)]
    assert geometry.rotation(Vector(*angle * axis)) == pytest.approx(expected, abs=1e-6)


def test_a_vehicle_upside_down_still_has_a_heading():
    assert geometry.heading_of(Quaternion(0.0, 1.0, 0.0, 0.0)) == geometry.IDENTITY
