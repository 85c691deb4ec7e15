"""What a traced function computes is what Python would, and its derivatives are right."""

import math

import lobatto as lb
import numpy as np
import pytest
from pytest import approx

UNARY = "sin cos tan asin acos atan sinh cosh tanh asinh atanh exp exp2 log log2 log10 sqrt cbrt abs sign floor ceil"
FUNCTIONS = {
    **{name: getattr(lb, name) for name in UNARY.split()},
    **{name: lambda u, name=name: getattr(lb, name)(u, 1 - u) for name in ("atan2", "hypot", "pow", "max", "min")},
    "acosh": lambda u: lb.acosh(1 + u),
    "negative asinh": lambda u: lb.asinh(-u),
    "arithmetic": lambda u: (2 - u) ** 3 / (1 + u) + 2**u - u % 0.25 + (-u) // 0.4,
    "where": lambda u: lb.where((u > 0.1) & np.logical_not(u >= 0.2) | (u < 0), u * u, 3 * u),
    "clip": lambda u: np.clip(4 * u, 0, 1) + np.sum(np.array([u, 2.0]) ** 2),
    "matrices": lambda u: np.trace(np.linalg.inv(np.eye(2) + u * np.array([[1, 2], [0, 3]])) @ np.ones((2, 2))),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_and_its_slope(name):
    f, value, h = FUNCTIONS[name], 0.3, 1e-6
    space = lb.Space(lb.box_mesh("line", 1, comm="self"), 1)
    problem = lb.Problem()
    problem.domain(lambda x, u, grad_u: lb.Terms(0.0, f(u)))
    system = lb.Assembler(problem, space).system(0, lb.interpolate(space, value))
    assert system.residual.sum() == approx(f(value), rel=1e-12)
    assert system.matrix.sum() == approx((f(value + h) - f(value - h)) / (2 * h), rel=1e-7, abs=1e-9)


def test_the_tangent_of_a_system_is_the_derivative_of_its_residual():
    def form(x, u, grad_u):
        f = lb.identity + grad_u
        flux = f - lb.inverse(f).T * (1 - lb.log(lb.determinant(f))) + lb.outer(u, x)
        return lb.Terms(flux, lb.cross(u, grad_u @ u) * lb.sin(x[0]))

    problem = lb.Problem(3)
    problem.domain(form)
    space = lb.Space(lb.box_mesh("tetrahedron", 1, comm="self"), 2)
    assembler, random = lb.Assembler(problem, space), np.random.default_rng(1)
    state, step = 0.03 * random.standard_normal((2, 3 * space.mode_count))

    def system(coefficients):
        field = lb.Field(space, 3)
        field.coefficients = coefficients
        return assembler.system(2, field)

    local = step.reshape(-1, 3)[space.cell_modes(2)].ravel()
    difference = (system(state + 1e-5 * step).residual - system(state - 1e-5 * step).residual) / 2e-5
    assert system(state).matrix @ local == approx(difference, abs=1e-10)


@pytest.mark.parametrize(
    ("source", "is_linear"),
    [
        (lambda x, u: lb.sin(x[0]) * u / (1 + x[1]) - lb.t, True),
        (lambda x, u: lb.where(x[0] > 0.5, u, 2 * u), True),
        (lambda x, u: lb.where(u > 0.5, u, 2 * u), False),
        (lambda x, u: lb.floor(u), False),
        (lambda x, u: 1 / u, False),
        (lambda x, u: u * u, False),
    ],
)
def test_linearity_is_found(source, is_linear):
    problem = lb.Problem()
    problem.domain(lambda x, u, grad_u: lb.Terms(grad_u, source(x, u)))
    assert problem.is_linear == is_linear


@pytest.mark.parametrize(
    ("form", "remedy"),
    [
        (lambda x, u, g: lb.Terms(g if u > 0 else 2 * g, 0.0), "lb.where"),
        (lambda x, u, g: lb.Terms(g, max(u, 0)), "lb.max"),
        (lambda x, u, g: lb.Terms(g, math.sin(x[0])), "lb.sin"),
        (lambda x, u, g: lb.Terms(g, np.array([u], dtype=float)[0]), "lb.tensor"),
        (lambda x, u, g: lb.Terms(u, g), "The order is"),
        (lambda x, u, g: g, "must return lb.Terms"),
    ],
)
def test_what_cannot_be_traced_shows_its_remedy(form, remedy):
    with pytest.raises(lb.TracingError, match=remedy):
        lb.Problem().domain(form)


def test_a_branch_need_be_finite_only_where_it_is_taken(poisson):
    u = lb.interpolate(lb.Space(lb.box_mesh("line", 4, lower=-1), 1), 2.0)
    guarded = lb.over_cells("*", lambda x, u, g: lb.where(x[0] > 0, lb.sqrt(x[0]) * u / lb.sqrt(x[0]), u * u))
    assert guarded(poisson, u) == approx(2 + 4)
    with pytest.raises(lb.InputError, match="not a number"):
        lb.over_cells("*", lambda x, u, g: lb.sqrt(x[0]) * u)(poisson, u)


def test_a_narrow_peak_in_a_form_is_found():
    width, at = 1e-4, 0.3137
    problem = lb.Problem()
    problem.domain(lambda x, u, g: lb.Terms(g, -lb.exp(-(((x[0] - at) / width) ** 2)) / (width * math.sqrt(math.pi))))
    problem.prescribe("*", 0.0)
    result = lb.adapt(problem, lb.Space(lb.box_mesh("line", 2), 2), strategy="hp", tolerance=1e-5)
    assert result.status == "converged"
    assert result.solution(0.75) == approx(at * 0.25, rel=1e-5)


def test_forms_read_fields_tables_and_normals(square):
    k = lb.interpolate(lb.Space(square, 2), "1 + x*y")
    table = lb.untraced(lambda x: np.interp(x[0], [0, 1], [0, 1]))
    problem = lb.Problem()  # u = x
    problem.domain(lambda x, u, g: lb.Terms(k(x) * g, k.gradient(x)[0] + u - table(x)))
    problem.boundary("*", lambda x, u, g: lb.Terms(0.0, -k(x) * x.normal[0]))
    assert lb.solve(problem, lb.Space(square, 2)).field([[0.3, 0.4], [1, 1]]) == approx([0.3, 1])


def test_the_size_of_a_cell(square, poisson):
    size = lb.over_cells("*", lambda x, u, g: x.cell_size())
    assert size(poisson, lb.Field(lb.Space(square, 1))) == approx(math.sqrt(2) / 3)
