"""Solving: once, adaptively, for modes, and in time. All of these are collective."""

from collections.abc import Callable, Sequence
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .errors import InputError
from .field import Field
from .functionals import Functional
from .options import AdaptOptions, SolveOptions, adapt_options
from .problem import Problem
from .results import Bound, ErrorNorms, Estimate, Magnitude, Modes, Result, Solution
from .space import Space
from .tracing import Coefficient, coefficients_of, formulas_of


def guess_of(problem: Problem, start: Space | Field) -> Field:
    if not isinstance(start, Space | Field):
        raise InputError(f"expected a Space, such as lb.Space(mesh, 2), or a Field as a guess, but found {type(start)}")
    guess = Field(start, problem.components) if isinstance(start, Space) else start
    problem._check(guess)
    return guess


def _on(problem: Problem, field: Field, function: Callable[..., Any], *arguments: Any) -> Any:
    problem._check(field)
    return field.mesh._together(function, problem._handle, field._handle, *arguments)


def solve(problem: Problem, start: Space | Field, **options: Unpack[SolveOptions]) -> Solution:
    """Solves once, in a space or from a first guess; a nonlinear problem by Newton's method."""
    return Solution._of(_on(problem, guess_of(problem, start), _core.solve, options))


def adapt(problem: Problem, start: Space | Field, **options: Unpack[AdaptOptions]) -> Result:
    """Solves, estimates and enriches the space until the tolerance or a limit is met. Check the result's `status`.

    The `strategy` "p" raises degrees, "h" cuts cells and "hp" chooses. The `tolerance`, by default 1e-6, is on the
    relative error in energy. `on_step` sees the result after each step, and ends the run by returning False.
    AdaptOptions lists all keywords.
    """
    return Result._of(_on(problem, guess_of(problem, start), _core.adapt, adapt_options(options, problem)), problem)


def lowest_modes(problem: Problem, mass: Problem, space: Space, count: int, **options: Unpack[SolveOptions]) -> Modes:
    """The lowest solutions of a(u, v) = lambda m(u, v) in one space, where a and m are the tangents of two problems."""
    return Modes._of(
        space.mesh._together(_core.lowest_modes, problem._handle, mass._handle, space._handle, count, options)
    )


def adapt_modes(problem: Problem, mass: Problem, start: Space, count: int, **options: Unpack[AdaptOptions]) -> Result:
    """adapt() for the lowest modes, which are in the result's `modes`. The tolerance holds for each."""
    arguments = problem._handle, mass._handle, start._handle, count, adapt_options(options, problem)
    return Result._of(start.mesh._together(_core.adapt_modes, *arguments), problem)


class TimeOptions(TypedDict, total=False):
    """How far evolve() goes, and in which steps."""

    start: float
    end: float
    tolerance: float  #: On the relative error of the steps in time. With 0 they have the length `step`.
    step: float
    max_step: float
    times: ArrayLike  #: Steps end exactly on these.
    max_steps: int
    adapt: AdaptOptions  #: For the space, which stays as it is unless these are given.
    exact: Coefficient | Sequence[Coefficient]
    solve: SolveOptions
    on_step: Callable[[Result], Any]


def evolve(
    problem: Problem,
    mass: Problem,
    space: Space | Field,
    initial: Coefficient | Sequence[Coefficient] | None = None,
    **options: Unpack[TimeOptions],
) -> Result:
    """Solves m(du/dt, v) + F(t, u; v) = 0, from a space and initial values or from a field. In forms, lb.t is t.

    The result has a step for each accepted step in time, which `on_step` also sees. TimeOptions lists all keywords.
    """
    if isinstance(space, Field) and initial is not None:
        raise InputError("evolve() starts from a space and initial values, or from a field alone")
    given: dict[str, Any] = dict(options)
    in_space = {"strategy": "none"} if given.get("adapt") is None else {"strategy": "p"} | given["adapt"]
    in_space |= {key: given.pop(key) for key in ("exact", "solve", "on_step") if key in given}
    given |= {"adapt": adapt_options(in_space, problem), "times": np.ravel(given.get("times", [])).tolist()}
    values = [] if initial is None else coefficients_of(initial)
    values *= problem.components if len(values) == 1 else 1
    return Result._of(_on(problem, guess_of(problem, space), _core.evolve, mass._handle, values, given), problem)


def estimate(problem: Problem, solution: Field) -> Estimate:
    """Estimates the error of a solution, by solving in a richer space."""
    return Estimate._of(_on(problem, solution, _core.estimate))


class goal_estimator:
    """An `estimator` with which adapt() works for outputs: its tolerance then holds for the relative error of each."""

    def __init__(self, goals: Functional | Sequence[Functional], **options: Unpack[SolveOptions]) -> None:
        listed = [goals] if isinstance(goals, Functional) else goals
        self._estimator = _core.goal_estimator([goal._handle for goal in listed], options)

    def __call__(self, problem: Problem, solution: Field) -> Estimate:
        """The estimated error of the worst output."""
        return Estimate._of(_on(problem, solution, _core.estimate_by, self._estimator))


def error_norms(problem: Problem, field: Field, exact: Coefficient | Sequence[Coefficient]) -> ErrorNorms:
    """The true error of a field, given a formula or a function of x for each component of the solution."""
    return ErrorNorms._of(_on(problem, field, _core.error_norms, formulas_of(exact)))


def bound(problem: Problem, field: Field) -> Bound:
    """A guaranteed bound on the error in energy, for diffusion on straight triangles and tetrahedra."""
    error, cells = _on(problem, field, _core.bound)
    return Bound(Magnitude(*error), cells)
