"""Distances between convex hulls, against closed forms and a quadratic program."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from cliklab.core.geometry.hulls import PADDING, HullStore
from cliklab.core.geometry.separation import hull_gap
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform
from cliklab.core.geometry.triangles import outer_points


def gap(first, second, T_a=None, T_b=None, enough=np.inf):
    store = HullStore()
    a, b = store.add(first), store.add(second)
    return hull_gap(
        store.vector(), a, transform() if T_a is None else T_a, b, transform() if T_b is None else T_b, enough
    )


CUBE = Shape("box", (1.0, 1.0, 1.0), transform())


@pytest.mark.parametrize(
    ("position", "distance"),
    [
        ((2, 0, 0), 1),
        ((2, 0.5, 0.2), 1),
        ((2, 2, 0), 2**0.5),
        ((2, 2, 2), 3**0.5),
        ((1, 0, 0), 0),
        ((0.8, 0.1, 0), -0.2),
        ((0, 0, 0), -1),
    ],
)
def test_cubes_with_parallel_faces(position, distance):
    assert gap(CUBE, CUBE, T_b=transform(position))[0] == pytest.approx(distance, abs=1e-7)


def test_random_boxes_against_least_squares_over_their_corners():
    random = np.random.default_rng(0)
    for _ in range(150):
        shapes = [Shape("box", tuple(random.uniform(0.01, 1, 3)), transform()) for _ in range(2)]
        poses = [
            transform(random.uniform(-0.7, 0.7, 3), Rotation.random(random_state=random).as_matrix())
            for _ in shapes
        ]
        a, b = (outer_points(shape.moved(T)) for shape, T in zip(shapes, poses, strict=True))
        differences = (a[:, None] - b).reshape(-1, 3).T
        weights = nnls(np.vstack([differences, np.full(64, 1e4)]), [0, 0, 0, 1e4], maxiter=10_000)[0]
        distance, _, away = gap(*shapes, *poses)
        assert max(distance, 0) == pytest.approx(np.linalg.norm(differences @ weights), abs=1e-6)
        assert (away @ differences).min() == pytest.approx(
            distance, abs=1e-4
        )  # that direction does part them by this much
        assert gap(*shapes, *poses, enough=0.05)[0] <= max(distance, 0) + 1e-7


def test_a_flat_mesh_and_a_sphere(tmp_path):
    corners = "".join(f"v {np.cos(a)} {np.sin(a)} 0\n" for a in np.arange(12) * np.pi / 6)
    (tmp_path / "disc.obj").write_text(f"{corners}f {' '.join(map(str, range(1, 13)))}\n")
    disc, ball = (
        Shape("mesh", (1.0, 1.0, 1.0), transform(), tmp_path / "disc.obj"),
        Shape("sphere", (0.1,), transform()),
    )
    assert gap(disc, ball, T_b=transform((0.2, 0.1, 0.5)))[0] == pytest.approx(0.4 - PADDING)
    assert gap(disc, ball, T_b=transform((0, -2, 0)))[0] == pytest.approx(0.9 - PADDING)
