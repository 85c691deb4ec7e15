"""Solves against known answers, with their callbacks and errors."""

import dataclasses
import signal

import lobatto as lb
import numpy as np
import pytest
from pytest import approx

CENTRE = 0.07367135328151382  # Of the fixture's solution, by its Fourier series.


def test_an_adaptive_run_shows_each_step(square, poisson):
    seen = []
    result = lb.adapt(
        poisson, lb.Space(square, 2), strategy="hp", tolerance=1e-5, on_step=lambda r: seen.append(r.steps[-1].dofs)
    )
    assert result.status == "converged"
    assert result.solution([0.5, 0.5]) == approx(CENTRE, rel=1e-5)
    assert seen == list(result.table["dofs"]) == [step.dofs for step in result.steps]
    assert "converged" in repr(result) and "<table" in result._repr_html_()


def test_limits_and_callbacks_end_a_run(square, poisson):
    space = lb.Space(square, 1)
    assert lb.adapt(poisson, space, max_dofs=1e2).status == "limit"
    assert lb.adapt(poisson, space, on_step=lambda result: lb.rank() > 0).status == "interrupted"
    assert lb.adapt(poisson, space, stop=lambda: True).status == "interrupted"


def test_a_solver_an_estimator_and_an_indicator_of_ones_own(square, poisson):
    result = lb.adapt(
        poisson,
        lb.Space(square, 2),
        strategy="h",
        tolerance=1e-2,
        solver=lambda problem, guess: dataclasses.replace(lb.solve(problem, guess), solver="mine"),
        estimator=lambda problem, u: lb.estimate(problem, u),
        indicator=lambda problem, u: np.sqrt(lb.estimate(problem, u).cells),
    )
    assert (result.status, result.steps[-1].solver) == ("converged", "mine")
    assert result.solution([0.5, 0.5]) == approx(CENTRE, rel=1e-2)


def test_a_goal_may_be_a_combination(square, poisson):
    goal = 3 * lb.at_point([0.5, 0.5], lambda x, u, g: u) - lb.point_value([0.5, 0.5])
    result = lb.adapt(poisson, lb.Space(square, 2), strategy="hp", tolerance=1e-7, estimator=lb.goal_estimator(goal))
    assert goal(result.problem, result.solution) == approx(2 * CENTRE, rel=1.25e-7)


def test_newton_finds_scherks_surface():
    def scherk(x):
        return lb.log(lb.cos(x[1]) / lb.cos(x[0]))

    film = lb.Problem()
    film.domain(lambda x, u, g: lb.Terms(g / lb.sqrt(1 + g @ g), 0.0))
    film.prescribe("*", scherk)
    result = lb.adapt(film, lb.Space(lb.box_mesh("quadrilateral", 2), 2), tolerance=1e-6, exact=scherk)
    assert result.status == "converged" and result.steps[-1].error.energy.relative < 1.25e-6


def test_the_bound_holds(square):
    exact = "sin(pi*x) * sin(pi*y)"
    equation = lb.ScalarEquation(source="exact", boundaries=[lb.Boundary("*", value=0)], exact=exact)
    problem = lb.make_problem(equation, square)
    u = lb.solve(problem, lb.Space(square, 3)).field
    assert 1 <= lb.bound(problem, u).error.absolute / lb.error_norms(problem, u, exact).energy.absolute < 1.5


def test_a_region_has_its_own_material():
    mesh = lb.box_mesh("quadrilateral", 2).with_group("right", "x >= 0.5", "cells")
    ends = [lb.Boundary("xmin", value=0), lb.Boundary("xmax", flux=1)]
    wall = lb.ScalarEquation(diffusion=2, regions=[lb.Region("right", diffusion=[[4, 0], [0, 1]])], boundaries=ends)
    assert lb.solve(lb.make_problem(wall, mesh), lb.Space(mesh, 1)).field([1, 0.3]) == approx(0.25 + 0.125)


def test_elasticity_with_a_field_as_its_temperature():
    mesh = lb.box_mesh("hexahedron", 2)
    held = [lb.Boundary(["xmin", "ymin", "zmin"], symmetry=True), lb.Boundary("xmax", value=[0, None, None])]
    warmth = lb.interpolate(lb.Space(mesh, 1), 10)
    body = lb.Elasticity(young=200, poisson=0.3, expansion=1e-3, temperature=warmth, boundaries=held)
    problem = lb.make_problem(body, mesh)
    u = lb.solve(problem, lb.Space(mesh, 2)).field
    outputs = lb.stress(body, [0.3] * 3, 0, 0), lb.von_mises(body, [0.3] * 3), lb.reaction("xmax", 0)
    assert [output(problem, u) for output in outputs] == approx([-2, 2, -2])


def test_one_value_holds_every_component(square):
    body = lb.Elasticity("plane-strain", young=1, poisson=0.3, boundaries=[lb.Boundary("xmin", value=0.5)])
    assert lb.solve(lb.make_problem(body, square), lb.Space(square, 1)).field([1, 1]) == approx([0.5, 0.5])


def test_modes_of_a_square(square, poisson):
    mass = lb.make_mass(lb.ScalarEquation(), square)
    modes = lb.adapt_modes(poisson, mass, lb.Space(square, 3), 3, tolerance=1e-4).modes
    assert modes.eigenvalues == approx(np.pi**2 * np.array([2, 5, 5]), rel=2e-8)
    assert abs(modes.fields[0]([0.5, 0.5])) == approx(2, rel=1e-4)


def test_stokes_flow_is_exact_in_a_channel(square):
    flow = lb.Problem((2, 1))
    flow.domain(lambda x, u, g, p, _: (lb.Terms(g - p * lb.identity, g @ u), lb.Terms(0.0, -lb.trace(g))))
    flow.prescribe("*", ["y * (1 - y)", 0.0])
    flow.prescribe_zero_mean(2)
    space = lb.Space(square, 2, fields=[lb.FieldOptions("velocity", 2), lb.FieldOptions("pressure", lower_by=1)])
    w = lb.solve(flow, space).field
    assert w([0.25, 0.5], "pressure") == approx(0.5)
    assert w([0.25, 0.5], "velocity") == approx([0.25, 0], abs=1e-10)


def test_a_period_with_a_jump():
    mesh = lb.periodic(lb.box_mesh("quadrilateral", 4), [("xmax", "xmin")])
    problem = lb.Problem()  # u = x + sin(2 pi x)
    problem.domain(lambda x, u, g: lb.Terms(g, u - x[0] - (1 + 4 * np.pi**2) * lb.sin(2 * np.pi * x[0])))
    problem.prescribe_jump("xmax", 1.0)
    assert lb.solve(problem, lb.Space(mesh, 8)).field([0.1, 0.3]) == approx(0.1 + np.sin(0.2 * np.pi), rel=1e-6)


def test_forms_and_values_follow_the_time():
    heat, mass = lb.Problem(), lb.Problem()  # u = x^2 cos t
    heat.domain(lambda x, u, g: lb.Terms(g, 2 * lb.cos(lb.t) + x[0] ** 2 * lb.sin(lb.t)))
    heat.prescribe("*", lambda x, t: x[0] ** 2 * lb.cos(t))
    mass.domain(lambda x, u, g: lb.Terms(0.0, u))
    seen = {}
    result = lb.evolve(
        heat,
        mass,
        lb.Space(lb.box_mesh("line", 2), 2),
        "x^2",
        end=1,
        times=[0.5],
        tolerance=1e-7,
        on_step=lambda result: seen.update({result.steps[-1].time: result.solution(0.5)}),
    )
    assert [seen[0.5], result.solution(0.5)] == approx(np.cos([0.5, 1]) / 4, rel=1e-5)


def test_the_space_adapts_in_time():
    mesh, exact = lb.box_mesh("line", 2), "exp(-pi^2 * t) * sin(pi*x)"
    heat = lb.ScalarEquation(boundaries=[lb.Boundary("*", value=0)])
    problem, mass = lb.make_problem(heat, mesh), lb.make_mass(heat, mesh)
    options = {"end": 0.1, "tolerance": 1e-5, "adapt": {"tolerance": 1e-4}, "exact": exact}
    result = lb.evolve(problem, mass, lb.Space(mesh, 1), "sin(pi*x)", **options)
    assert result.status == "converged" and result.table["error"][-1] < 1.25e-4
    assert result.solution(0.5) == approx(np.exp(-0.1 * np.pi**2), rel=1e-4)


def test_a_study_finds_the_rates(square):
    exact = "sin(2*x + y)"
    equation = lb.ScalarEquation(source="exact", boundaries=[lb.Boundary("*", value="exact")], exact=exact)
    problem, outputs = lb.make_problem(equation, square), {"mean": lb.cell_integral()}
    study = lb.study(problem, lb.Space(square, 1), exact=exact, outputs=outputs)
    assert [rate.energy for rate in study.rates] == approx([1, 2, 3], abs=0.05)
    assert study.limits["mean"].value == approx((np.sin(1) + np.sin(2) - np.sin(3)) / 2, rel=1e-7)
    assert study._repr_html_().count("<table") >= 3


def test_matrices_go_to_scipy():
    linalg = pytest.importorskip("scipy.sparse.linalg")
    problem = lb.Problem()  # u = x^2, with a matrix that is not symmetric
    problem.domain(lambda x, u, g: lb.Terms(g, 3 * g[0] + 2 - 6 * x[0]))
    problem.prescribe("*", "x^2")
    system = lb.PetscSystem(problem, lb.Space(lb.box_mesh("triangle", 3, comm="self"), 2))
    assert system.field(linalg.spsolve(system.to_scipy(), system.rhs))([0.4, 0.3]) == approx(0.16)


def test_matrices_go_to_petsc4py(square, poisson):
    petsc = pytest.importorskip("petsc4py.PETSc")
    system = lb.PetscSystem(poisson, lb.Space(square, 3))
    matrix, rhs = system.to_petsc4py()
    ksp, x = petsc.KSP().create(), rhs.duplicate()
    ksp.setOperators(matrix)
    ksp.setTolerances(rtol=1e-12)
    ksp.solve(rhs, x)
    u = system.field(x)
    assert lb.residual(poisson, u)[system.rows >= 0] == approx(0, abs=1e-10)
    assert u([0.5, 0.5]) == approx(CENTRE, rel=1e-2)


@pytest.mark.parametrize("where", ["on_step", "estimator", "progress", "coefficient", "output"])
def test_an_exception_on_one_rank_reaches_all(square, poisson, where):
    is_last, space = lb.rank() == lb.rank_count() - 1, lb.Space(square, 2)

    def fail(*_):
        if is_last:
            raise KeyError("mine")
        return 0.0

    with pytest.raises(KeyError if is_last else lb.Error):
        if where == "on_step":
            lb.adapt(poisson, space, on_step=lambda result: fail() + result.solution([0.5, 0.5]))
        elif where == "estimator":
            lb.adapt(poisson, space, estimator=lambda problem, u: fail() or lb.estimate(problem, u))
        elif where == "progress":
            lb.adapt(poisson, space, solve={"progress": fail})
        elif where == "output":
            lb.study(poisson, space, outputs={"bad": fail})
        else:
            lb.solve(lb.make_problem(lb.ScalarEquation(reaction=1, source=lb.untraced(fail)), square), space)
    assert lb.solve(poisson, space).dofs == 25


def test_ctrl_c_on_one_rank_stops_all(square, poisson):
    steps = []

    def press(result):
        steps.append(result)
        if lb.rank() == 0:
            signal.setitimer(signal.ITIMER_REAL, 1e-3)

    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            lb.adapt(
                poisson, lb.Space(lb.refine(square, 3), 1), strategy="h", tolerance=1e-9, max_steps=8, on_step=press
            )
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert len(steps) < 4
    assert lb.solve(poisson, lb.Space(square, 2)).dofs == 25


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerence": 1e-3}, 'did you mean "tolerance"'),
        ({"tolerance": "small"}, "expected a number"),
        ({"tolerance": -1}, "tolerance"),
        ({"strategy": "ph"}, '"hp"'),
        ({"solve": {"newton": {"steps": 2}}}, "load_steps"),
        ({"on_step": 3}, "function"),
        ({"exact": ["x", "y"]}, "component"),
    ],
)
def test_bad_options_are_refused(square, poisson, options, words):
    with pytest.raises(lb.InputError, match=words):
        lb.adapt(poisson, lb.Space(square, 1), **options)


def test_a_problem_without_a_solution_is_a_numerical_error(square):
    bratu = lb.Problem()
    bratu.domain(lambda x, u, g: lb.Terms(g, -100 * lb.exp(u)))
    bratu.prescribe("*", 0.0)
    with pytest.raises(lb.NumericalError):
        lb.solve(bratu, lb.Space(square, 2))
