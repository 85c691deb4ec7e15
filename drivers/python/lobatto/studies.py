"""Convergence studies."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, Literal, NamedTuple, Unpack

from lobatto import _core

from .functionals import Functional
from .options import AdaptOptions, Strategy, adapt_options, goes_on
from .problem import Problem
from .results import Result, Step
from .space import Space
from .tables import Table, Tabular


class Sample(NamedTuple):
    """One solve of a study."""

    step: Step
    refinements: int | None  #: Of a uniform mesh.
    outputs: list[float]
    error: float  #: Relative, in energy: the true one if it is known, and else the estimate.


class Sequence(NamedTuple):
    """Solves that converge."""

    kind: Literal["uniform-h", "uniform-p", "adaptive"]
    name: str
    samples: list[Sample]


class Rate(NamedTuple):
    """The orders in h between the two finest meshes at one degree, and those of theory."""

    degree: int
    energy: float
    expected_energy: float
    h1: float
    l2: float
    expected_l2: float


class Limit(NamedTuple):
    """Where a quantity tends, by extrapolation from a sequence. The uncertainty is an estimate."""

    value: float
    uncertainty: float
    sequence: str


@dataclass(repr=False)
class Study(Tabular):
    """What study() measured."""

    sequences: list[Sequence]
    tables: dict[str, Table]  #: "sequences", "rates", "fits" and "limits".
    left_out: int  #: The uniform solves that would have exceeded max_dofs.
    interrupted: bool

    @property
    def rates(self) -> list[Rate]:
        """One for each degree."""
        rows: list[Any] = self.tables["rates"].rows
        return [Rate(int(degree), *orders) for degree, *orders in rows]

    @property
    def limits(self) -> dict[str, Limit]:
        """Of the "energy", and of each output by its name."""
        rows: list[Any] = self.tables["limits"].rows
        return {name: Limit(*rest) for name, *rest in rows}

    def _shown(self) -> tuple[str, list[Table]]:
        notes = ["The study was interrupted."] * self.interrupted
        notes += [f"{self.left_out} solves would have exceeded max_dofs."] * (self.left_out > 0)
        return " ".join(notes), list(self.tables.values())


def _sample(raw: Any) -> Sample:
    return Sample(Step._of(raw[0]), *raw[1:])


def study(
    problem: Problem,
    start: Space,
    *,
    degrees: Iterable[int] = (1, 2, 3),
    refinements: Iterable[int] = (0, 1, 2),
    strategies: Iterable[Strategy] = (),
    outputs: Mapping[str, Functional | Callable[[Result], float]] | None = None,
    regularity: float = inf,
    on_sample: Callable[[Sample, Result], Any] | None = None,
    **options: Unpack[AdaptOptions],
) -> Study:
    """Solves at every degree on every uniform refinement, and adaptively for each strategy. Collective.

    It measures the orders of convergence, and extrapolates the energy and the `outputs`. With `exact` the errors are
    the true ones. `regularity`, the least exponent of a singularity, caps the orders that theory expects. The other
    keywords are those of adapt().
    """

    def evaluator(output: Any) -> Callable[[Any], float]:
        def evaluate(raw: Any) -> float:
            result = Result._of(raw, problem)
            return float(output(result.problem, result.solution) if isinstance(output, Functional) else output(result))

        return evaluate

    given = {
        "degrees": list(degrees),
        "refinements": list(refinements),
        "strategies": [strategies] if isinstance(strategies, str) else list(strategies),
        "outputs": [(name, evaluator(output)) for name, output in (outputs or {}).items()],
        "regularity": regularity,
        "on_sample": on_sample and (lambda sample, raw: goes_on(on_sample(_sample(sample), Result._of(raw, problem)))),
        "adapt": adapt_options(options, problem),
    }
    sequences, tables, *rest = start.mesh._together(_core.study, problem._handle, start._handle, given)
    listed = [Sequence(kind, name, list(map(_sample, samples))) for kind, name, samples in sequences]
    return Study(listed, {table[0]: Table(*table) for table in tables}, *rest)
