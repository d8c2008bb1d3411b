import coal
import numpy as np
import pinocchio as pin
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from cliklab.core.geometry.hulls import HullStore
from cliklab.core.geometry.separation import hull_gap, plane_gap
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.solid_inertia import inertia_of
from cliklab.core.geometry.transforms import transform


def gap(a, b, enough=np.inf):
    store = HullStore()
    first, second = store.add(a), store.add(b)
    return hull_gap(store.vector(), first, np.eye(4), second, np.eye(4), enough)[0]


def poses(count, spread):
    random = np.random.default_rng(0)
    return transform(random.uniform(-spread, spread, (count, 3)), Rotation.random(count, random).as_matrix())


@pytest.fixture
def ring(tmp_path):
    mesh = trimesh.creation.torus(0.2, 0.03, major_sections=16, minor_sections=6)
    mesh.export(file := tmp_path / "ring.stl")
    return trimesh.load(file), Shape("mesh", (1.0,) * 3, np.eye(4), file, exact=True)


def as_coal(mesh, scale=1.0):
    model = coal.BVHModelOBBRSS()
    model.beginModel(len(mesh.faces), len(mesh.vertices))
    model.addVertices(scale * np.array(mesh.vertices))
    model.addTriangles(np.array(mesh.faces))
    model.endModel()
    return model


def by_coal(a, T_a, b, T_b):
    placed = (coal.Transform3s(T[:3, :3], T[:3, 3]) for T in (T_a, T_b))
    return coal.distance(a, next(placed), b, next(placed), coal.DistanceRequest(), coal.DistanceResult())


def test_a_concave_mesh_has_the_distances_of_its_triangles(ring):
    mesh, shape = ring
    model, size, apart = as_coal(mesh), (0.1, 0.05, 0.2), 0
    for T in poses(25, 0.25):
        true, own = by_coal(model, np.eye(4), coal.Box(*size), T), gap(Shape("box", size, T), shape)
        apart += true > 1e-6
        assert own == pytest.approx(true, abs=1e-6) if true > 1e-6 else own <= 1e-6
        assert true <= 0.01 or 0.01 < gap(shape, Shape("box", size, T), 0.01) <= true + 1e-6
    assert 5 < apart < 25


def test_two_concave_meshes_link_without_touching(ring):
    mesh, shape = ring
    T = transform((0.2, 0, 0), Rotation.from_euler("x", 90, degrees=True).as_matrix())
    small = Shape("mesh", (0.5,) * 3, T, shape.file, exact=True)
    true = by_coal(as_coal(mesh), np.eye(4), as_coal(mesh, 0.5), T)
    assert true > 0.03 and gap(shape, small) == pytest.approx(true, abs=1e-6)
    assert gap(Shape("mesh", shape.size, shape.pose, shape.file), small) < 0  # its hull fills the hole


def test_a_concave_mesh_is_as_high_above_a_plane_as_its_lowest_corner(ring):
    (mesh, shape), store = ring, HullStore()
    place = store.add(shape)
    for T in poses(5, 0.3):
        lowest = (mesh.vertices @ T[2, :3]).min() + T[2, 3]
        assert plane_gap(store.vector(), place, T, (0.0, 0.0, 0.0), (0.0, 0.0, 1.0))[0] == pytest.approx(
            lowest
        )


@pytest.mark.parametrize("radius", [0.004, 0.03, 0.6])
def test_a_cylinder_is_never_smaller_than_written_and_hardly_larger(radius):
    cylinder = Shape("cylinder", (radius, 0.2), np.eye(4), exact=True)
    for point in np.random.default_rng(1).uniform(-1, 1, (40, 3)) * (radius + 0.3):
        true = np.hypot(*np.maximum([np.hypot(*point[:2]) - radius, abs(point[2]) - 0.1], 0))
        if true > 0:
            assert true - 2.1e-5 < gap(Shape("sphere", (0.0,), transform(point)), cylinder) <= true + 1e-8


@pytest.mark.parametrize(
    ("kind", "size", "known"),
    [
        ("box", (0.1, 0.2, 0.3), pin.Inertia.FromBox(2, 0.1, 0.2, 0.3)),
        ("sphere", (0.1,), pin.Inertia.FromSphere(2, 0.1)),
        ("cylinder", (0.1, 0.3), pin.Inertia.FromCylinder(2, 0.1, 0.3)),
        ("capsule", (0.1, 0.3), pin.Inertia.FromCapsule(2, 0.1, 0.3)),
    ],
)
def test_a_shape_has_pinocchios_inertia(kind, size, known):
    T = poses(1, 0.3)[0]
    own, moved = inertia_of([Shape(kind, size, T)], 2.0), pin.SE3(T).act(known)
    np.testing.assert_allclose(own.com, moved.lever, atol=1e-12)
    np.testing.assert_allclose(own.tensor, moved.inertia, atol=1e-12)


def test_a_closed_mesh_has_the_inertia_of_what_it_encloses(ring):
    mesh, shape = ring
    np.testing.assert_allclose(inertia_of([shape], mesh.volume).tensor, mesh.moment_inertia, atol=1e-10)
