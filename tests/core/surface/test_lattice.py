import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.surfaces import ball_mask, sphere, staircase, torus

from spheremeans_core.surface.lattice import find_steps


@pytest.mark.parametrize("spacing", [(1, 1, 1), (5, 1, 1), (0.7, 2, 1.1)])
def test_steps_are_found_in_a_turned_and_rounded_mesh(spacing):
    vertices, faces = staircase(ball_mask(8, spacing))
    turn = Rotation.from_rotvec([1, 2, 3]).as_matrix()
    points = np.round(vertices * spacing @ turn + 100, 4)
    steps = find_steps(points, faces, np.ones(len(points), int))
    assert_allclose(abs(steps @ turn.T), (vertices % 1 > 0) * spacing, atol=1e-3)


@pytest.mark.parametrize("mesh", [sphere(0), sphere(3), torus()])
def test_other_meshes_have_no_steps(mesh):
    assert find_steps(*mesh, np.ones(len(mesh[0]), int)) is None
