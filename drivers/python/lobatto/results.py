"""What solves return. All but fields, arrays by cell and times is the same on every rank."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, Literal, NamedTuple, Self, overload

from .field import Field
from .formula import Floats
from .problem import Problem
from .tables import Notation, Table, Tabular


class Magnitude(NamedTuple):
    """The size of an error. `relative` is not a number if the field that it relates to is zero."""

    absolute: float
    relative: float


class ErrorNorms(NamedTuple):
    """The true error in energy, in the full H1 norm and in L2."""

    energy: Magnitude
    h1: Magnitude
    l2: Magnitude

    @classmethod
    def _of(cls, raw: Any) -> Self:
        return cls(*(Magnitude(*norm) for norm in raw))


class Seconds(NamedTuple):
    """Wall time on this rank, by stage."""

    assemble: float
    solve: float
    estimate: float
    adapt: float
    error: float
    output: float


@dataclass(repr=False)
class Solution(Tabular):
    """What solve() returns."""

    field: Field
    dofs: int  #: Free unknowns.
    energy: float  #: a(u, u), with the tangent at u if the problem is nonlinear.
    iterations: int
    newton_residuals: list[float]
    seconds: Seconds
    solver: str
    round_off: float  #: The relative error in energy that round-off has left, where that matters.

    @classmethod
    def _of(cls, raw: Any) -> Self:
        return cls(**raw | {"field": Field._of(raw["field"]), "seconds": Seconds(*raw["seconds"])})

    def _shown(self) -> tuple[str, list[Table]]:
        columns: list[tuple[str, Notation]] = [("dofs", "count"), ("energy", "full"), ("iterations", "count")]
        row: list[float | str] = [self.dofs, self.energy, self.iterations, self.solver, sum(self.seconds)]
        return "", [Table("solution", "Solution", [*columns, ("solver", "full"), ("seconds", "ratio")], [row])]


@dataclass
class Step:
    """One solve of an adaptive run, or one accepted step in time."""

    cells: int
    dofs: int
    degree_min: int
    degree_max: int
    energy: float
    estimate: Magnitude | None
    bound: Magnitude | None
    error: ErrorNorms | None  #: The true one, if `exact` was given.
    iterations: int
    imbalance: float
    seconds: Seconds
    solver: str
    time: float
    time_step: float
    time_error: float | None
    total_error: float | None  #: Of all steps so far, if both the space and their lengths adapt.

    @classmethod
    def _of(cls, raw: Any) -> Self:
        sizes = {key: raw[key] and Magnitude(*raw[key]) for key in ("estimate", "bound")}
        error = raw["error"] and ErrorNorms._of(raw["error"])
        return cls(**raw | sizes | {"error": error, "seconds": Seconds(*raw["seconds"])})


class Steps(Sequence[Step]):
    """The steps of a run."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle

    def __len__(self) -> int:
        return len(self._handle)

    @overload
    def __getitem__(self, index: int) -> Step: ...

    @overload
    def __getitem__(self, index: slice) -> list[Step]: ...

    def __getitem__(self, index: int | slice) -> Step | list[Step]:
        places = range(len(self))[index]
        return [self[k] for k in places] if isinstance(places, range) else Step._of(self._handle[places])

    def __repr__(self) -> str:
        return repr(self[:])


@dataclass(repr=False)
class Modes(Tabular):
    """Solutions of a(u, v) = lambda m(u, v), from the lowest up. The fields are orthonormal in m."""

    eigenvalues: Floats
    fields: list[Field]
    errors: Floats  #: From adapt_modes(): the estimated absolute error of each eigenvalue.
    dofs: int
    iterations: int
    solver: str
    round_off: float

    @classmethod
    def _of(cls, raw: Any) -> Self:
        return cls(**raw | {"fields": [Field._of(field) for field in raw["fields"]]})

    def _shown(self) -> tuple[str, list[Table]]:
        errors = [*self.errors, *[nan] * len(self.eigenvalues)]
        rows: list[list[float | str]] = [[k, value, errors[k]] for k, value in enumerate(self.eigenvalues)]
        return "", [Table("modes", "Modes", [("mode", "count"), ("eigenvalue", "full"), ("error", "error")], rows)]


@dataclass(repr=False)
class Result(Tabular):
    """What adapt() and evolve() return, and show to `on_step`. If the status is "limit", `reason` says why."""

    solution: Field
    problem: Problem  #: With the fields that it reads moved to the solution's mesh.
    status: Literal["solved", "converged", "limit", "interrupted"]
    reason: str
    steps: Sequence[Step]
    indicators: Floats  #: The estimated error of each owned cell.
    correction: Field | None  #: The estimated error as a field, in a richer space.
    goal_errors: Floats
    field_errors: Floats
    modes: Modes | None = None  #: From adapt_modes().

    @classmethod
    def _of(cls, raw: Any, like: Problem) -> Self:
        parts = {
            "solution": Field._of(raw["solution"]),
            "problem": like._like(raw["problem"]),
            "steps": Steps(raw["steps"]),
            "correction": raw["correction"] and Field._of(raw["correction"]),
            "modes": raw["modes"] and Modes._of(raw["modes"]),
        }
        return cls(**raw | parts)

    @property
    def table(self) -> Table:
        """A row for each step. Errors are relative, and in energy."""
        is_transient = any(step.time_step > 0 for step in self.steps)
        rows: list[list[float | str]] = [
            [
                number,
                step.time if is_transient else nan,
                step.cells,
                step.dofs,
                step.degree_max,
                step.energy,
                *(
                    size.relative if size else nan
                    for size in (step.estimate, step.bound, step.error and step.error.energy)
                ),
                nan if step.time_error is None else step.time_error,
                sum(step.seconds),
            ]
            for number, step in enumerate(self.steps, 1)
        ]
        columns: list[tuple[str, Notation]] = [("step", "count"), ("time", "full"), ("cells", "count")]
        columns += [("dofs", "count"), ("degree", "count"), ("energy", "full"), ("estimate", "error")]
        columns += [("bound", "error"), ("error", "error"), ("time_error", "error"), ("seconds", "ratio")]
        return Table("steps", "Steps (errors are relative)", columns, rows)

    def _shown(self) -> tuple[str, list[Table]]:
        line = f"Status: {self.status}" + (f"; {self.reason}" if self.reason else "")
        return line, [self.table, *(self.modes._shown()[1] if self.modes else [])]


@dataclass(frozen=True)
class Estimate:
    """The estimated error of a solution, in the energy norm."""

    error: Magnitude
    cells: Floats  #: For each owned cell, its part of the squared error.
    correction: Field
    goals: Floats
    fields: Floats  #: The relative error of each of several fields.
    doubt: str  #: Why the error cannot be told, if so.
    _handle: Any

    @classmethod
    def _of(cls, raw: Any) -> Self:
        raw["cells"].flags.writeable = False  # adapt() would not see the change.
        return cls(**raw | {"error": Magnitude(*raw["error"]), "correction": Field._of(raw["correction"])})


class Bound(NamedTuple):
    """A guaranteed upper bound on the error in energy, and each owned cell's part of its square."""

    error: Magnitude
    cells: Floats
