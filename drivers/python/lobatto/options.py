"""The keywords of solves. Their defaults are those of the C++ library."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .field import Field
from .problem import Problem
from .results import Estimate, Result, Solution
from .tracing import Coefficient, formulas_of

Strategy = Literal["none", "p", "h", "hp"]


class NewtonOptions(TypedDict, total=False):
    """How a nonlinear problem is solved."""

    tolerance: float
    max_iterations: int
    load_steps: int
    line_search: Literal["automatic", "none", "backtracking"]


class SolveOptions(TypedDict, total=False):
    """How the systems are solved. PETSc's options with the `prefix` override these."""

    method: Literal["automatic", "direct", "bddc", "multigrid"]
    tolerance: float
    max_iterations: int
    prefix: str
    progress: Callable[[str], Any]
    newton: NewtonOptions


class AdaptOptions(TypedDict, total=False):
    """What adapt() aims for, how, and within which limits."""

    strategy: Strategy
    tolerance: float  #: On the estimated relative error in energy.
    field_tolerances: Mapping[str, float]
    max_degree: int
    max_dofs: int
    max_steps: int
    certify: bool  #: Stop on the guaranteed bound.
    minimise: Literal["time", "unknowns"]
    choose_modes: bool
    exact: Coefficient | Sequence[Coefficient]  #: If given, each step records its true error.
    solve: SolveOptions
    on_step: Callable[[Result], Any]  #: Called on every rank after each step. False ends the run.
    stop: Callable[[], bool]  #: Asked often inside a step, on each rank by itself. True abandons the step.
    solver: Callable[[Problem, Field], Solution]  #: Replaces solve().
    estimator: Callable[[Problem, Field], Estimate]  #: Such as goal_estimator(). To steer, give an `indicator`.
    indicator: Callable[[Problem, Field], ArrayLike]  #: The error of each owned cell, to steer by.


def _expect(value: Any, kind: type, key: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"the {key} returned {type(value)}; expected a lobatto.{kind.__name__}")
    return value


def adapt_options(given: Mapping[str, Any], like: Problem) -> dict[str, Any]:
    """The same for the C++ library, which knows objects by their handles."""
    options = {key: value for key, value in given.items() if value is not None}

    def call(key: str, problem: Any, field: Any) -> Any:
        return given[key](like._like(problem), Field._of(field))

    def solver(problem: Any, guess: Any) -> dict[str, Any]:
        solution = _expect(call("solver", problem, guess), Solution, "solver")
        like._check(solution.field)
        if not solution.field.space._handle.is_same(guess.space()):
            raise InputError("the solver returned a solution in another space than that of its guess")
        return vars(solution) | {"field": solution.field._handle}

    def estimator(problem: Any, field: Any) -> Any:
        estimate = _expect(call("estimator", problem, field), Estimate, "estimator")
        if estimate.correction.mesh != Field._of(field).mesh:
            raise InputError("the estimator returned an estimate on another mesh than that of the solution")
        return estimate._handle

    translations = {
        "on_step": lambda raw: goes_on(given["on_step"](Result._of(raw, like))),
        "stop": lambda: bool(given["stop"]()),
        "solver": solver,
        "estimator": estimator,
        "indicator": lambda *handles: np.asarray(call("indicator", *handles), dtype=float).ravel().tolist(),
    }
    for key in translations.keys() & options.keys():
        if not callable(options[key]):
            raise InputError(f"{key} is {options[key]!r}; expected a function")
        options[key] = getattr(options[key], "_estimator", None) or translations[key]
    if "exact" in options:
        options["exact"] = formulas_of(options["exact"])
    return options


def goes_on(answer: Any) -> bool:
    """Only False ends a run, so a callback need return nothing."""
    return not isinstance(answer, bool | np.bool_) or bool(answer)
