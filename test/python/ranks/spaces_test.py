"""Elements, meshes, spaces and fields."""

import gc

import lobatto as lb
import numpy as np
import pytest
from pytest import approx

SHAPES = ["line", "triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"]


@pytest.mark.parametrize("shape", SHAPES)
def test_shape_functions_and_their_derivatives(shape):
    cell, rule = lb.reference_cell(shape), lb.quadrature(shape, 4)
    assert rule.weights.sum() == approx(cell.measure)
    element = lb.Element(shape, 3)
    table = lb.tabulate(element, rule.points)
    assert table.values[:, : len(cell.vertices)].sum(axis=1) == approx(1)
    for axis, step in enumerate(1e-6 * np.eye(3)[: cell.dimension]):
        ahead, behind = (lb.tabulate(element, rule.points + side * step).values for side in (1, -1))
        assert table.derivatives[axis] == approx((ahead - behind) / 2e-6, abs=1e-6)


def test_nodal_elements_and_polygons():
    element = lb.Element("triangle", 3, "lagrange", design=lb.Design(nodes={("triangle", 3): [[0.3, 0.2]]}))
    assert lb.nodes(element)[-1] == approx([0.3, 0.2, 0])
    assert lb.tabulate(element, lb.nodes(element)).values == approx(np.eye(10), abs=1e-12)
    corners = np.array([[0, 0], [2, 0], [3, 1], [1, 2], [-1, 1]])
    polygon = lb.Polygon(corners)
    assert polygon.tabulate([[1, 0.7]]).values[0] @ corners == approx([1, 0.7])
    assert polygon.rule(2).weights.sum() == approx(5)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_space_holds_its_polynomials(shape):
    mesh = lb.box_mesh(shape, 2)
    points = np.random.default_rng(lb.rank()).random((3 + lb.rank(), mesh.dimension))
    field = lb.interpolate(lb.Space(mesh, 3), [lambda x: np.sum(x) ** 3, 1.0])
    sums = points.sum(axis=1)
    assert field(points) == approx(np.c_[sums**3, np.ones_like(sums)])
    assert field.gradient(points, 0) == approx(3 * sums[:, None] ** 2 * np.ones(mesh.dimension))


def test_a_mesh_from_arrays_has_its_groups(poisson):
    points = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2.5, 0.7], [2, 1.5]])
    mesh = lb.Mesh(points, [[0, 1, 4, 3], [1, 2, 5, 6, 4]], {"left": [[0, 3]], "square": [0], "tip": [[5]]})
    assert [(group.name, group.dimension) for group in mesh.groups] == [("left", 1), ("square", 2), ("tip", 0)]
    assert mesh.points == approx(points[mesh.vertex_ids])
    u = lb.interpolate(lb.Space(mesh.with_group("bottom", lambda x: x[1] == 0), 1), "x + y")
    outputs = [lb.cell_integral("square"), lb.facet_integral("left"), lb.facet_integral(["left", "bottom"])]
    assert [output(poisson, u) for output in outputs] == approx([1, 0.5, 2.5])


def test_each_rank_may_give_its_own_cells():
    r = lb.rank()
    mesh = lb.Mesh.distributed([r, r + 1], [[0, 1]], [r, r + 1], {"all": [0]})
    assert (mesh.global_cell_count, mesh.owned_cell_count) == (lb.rank_count(), 1)


def test_degrees_by_cell_entity_and_direction():
    mesh = lb.box_mesh("quadrilateral", (2, 1))
    assert lb.Space(mesh, lambda x: 3 if x[0] < 0.5 else 1).global_mode_count == 6 + 3 * 2
    degrees = np.where(mesh.select("xmin", 1), 3, 1)
    assert lb.Space(mesh, degrees).global_mode_count == 6 + 2
    space = lb.Space.from_cell_modes(mesh, lb.mode_set("quadrilateral", (4, 1)))
    assert space.global_mode_count == 6 + 4 * 3
    assert lb.Space.from_entity_modes(mesh, space.mode_sets).global_mode_count == 18
    assert lb.interpolate(space, "x^4 * y")([0.3, 0.6]) == approx(0.3**4 * 0.6)


def test_fields_move_between_meshes(square):
    field = lb.interpolate(lb.Space(square, 2), "x * y")
    finer = lb.refine(square, square.cell_centres[:, 0] < 0.3)
    assert 18 < finer.global_cell_count < 72
    assert lb.transfer(field, lb.Space(finer, 2))([0.1, 0.7]) == approx(0.07)
    assert lb.cell_field(square, square.cell_centres[:, 0])([0.02, 0.1]) == approx(1 / 9)


def test_coefficients_are_a_view_that_keeps_its_field(square):
    field = lb.Field(lb.Space(square, 1))
    view = field.coefficients
    view[:] = square.points[:, 0]
    assert field([0.4, 0.1]) == approx(0.4)
    del field
    gc.collect()
    assert view == approx(square.points[:, 0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda mesh: lb.box_mesh("triangel"), 'did you mean "triangle"'),
        (lambda mesh: lb.box_mesh("triangle", (1, 2, 3)), "divisions"),
        (lambda mesh: lb.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 7]]), "7"),
        (lambda mesh: lb.read_mesh("absent.msh"), "absent.msh"),
        (lambda mesh: lb.Space(mesh, 0), "degree"),
        (lambda mesh: lb.Space(mesh, 2.5), "whole"),
        (lambda mesh: lb.Space(mesh, [2, 2]), "each local entity"),
        (lambda mesh: lb.Space(mesh, 2, famly="lagrange"), 'did you mean "family"'),
        (lambda mesh: lb.Space(mesh, 2).element(1000), "no local cell 1000"),
        (lambda mesh: lb.Field(lb.Space(mesh, 1), 0), "component"),
        (lambda mesh: lb.Field(lb.Space(mesh, 1))([2, 2]), "outside"),
        (lambda mesh: lb.tabulate(lb.Element("triangle", [1, 1, 1, 5, 5, 5, 2]), [[0, 0]]), "degree"),
        (lambda mesh: lb.interpolate(lb.Space(mesh, 1), "sinn(x)"), "sin"),
        (lambda mesh: mesh.select("top", 1), "ymax"),
    ],
)
def test_bad_input_is_refused(square, call, words):
    with pytest.raises(lb.InputError, match=words):
        call(square)
