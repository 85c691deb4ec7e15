"""From Python functions to the library's coefficients, weak forms and densities."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lobatto import _core

from .errors import InputError, TracingError
from .formula import POSITION, Floats, Formula, insert, is_position, node, scalar, t
from .tensors import Tensor, tensor

#: A number, text such as "1 + x", a Formula, a function of x or of x and t, a scalar Field, or untraced(function).
Coefficient = float | str | Callable[..., Any]
#: For a problem or a functional: its number of components, or that of each of several fields.
Components = int | Sequence[int]


class Terms(NamedTuple):
    """A weak form at a point: the integrand is flux . grad v + source v. 0 leaves either out.

    With one component, the flux is a vector and the source a number. With more, each has a row for each component.
    """

    flux: Any = 0.0
    source: Any = 0.0


class At(Tensor):
    """The x of a traced function: its three coordinates, with more attached."""

    _coefficients: Sequence[Formula] = ()

    @property
    def normal(self) -> Tensor:
        """The outward normal, on a boundary."""
        return tensor([node("normal", axis) for axis in range(3)])

    def cell_size(self) -> Formula:
        """The diameter of the cell."""
        return node("cell_size")

    def coefficient(self, i: int) -> Formula:
        """The value of entry i of the term's `coefficients`."""
        if not 0 <= i < len(self._coefficients):
            raise InputError(f"x.coefficient({i}) is read, but `coefficients` has {len(self._coefficients)} entries")
        return self._coefficients[i]

    def gradient(self, i: int) -> Tensor:
        """The gradient of entry i of the term's `coefficients`."""
        return tensor([self.coefficient(i).derivative(axis) for axis in range(3)])


class untraced:
    """A function of the position that cannot be traced, such as a look-up in a table, as a coefficient.

    It is called at every point with an array of three coordinates. That is slow, and the estimate cannot search it for
    peaks between the points. Inside a traced function, call it at x.
    """

    def __init__(self, function: Callable[[Floats], float]) -> None:
        self._function = function

    def __call__(self, x: Any) -> Any:
        return node("datum", self, 0, None) if is_position(x) else self._function(x)

    def _coefficient(self, component: int) -> Any:
        function = self._function
        return _core.function_coefficient(lambda *x: float(function(np.array(x))))


def _position(coefficients: Sequence[Coefficient] = ()) -> At:
    x = tensor(POSITION).view(At)
    x._coefficients = [scalar(evaluated(coefficient)) for coefficient in coefficients]
    return x


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (TypeError, ValueError) as error:
        if isinstance(error.__cause__, TracingError):  # NumPy's own words would hide the remedy.
            raise error.__cause__ from error
        if not isinstance(error, InputError):
            error.add_note(
                f"Lobatto traced this function: it called it once, with {len(arguments)} arguments that are formulas. "
                "x and gradients have three entries in every dimension. Use arithmetic and the functions of lobatto or "
                "NumPy on them; a function of x alone may instead be given as lb.untraced(function)."
            )
        raise


def _takes_time(function: Callable[..., Any]) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return sum(p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters) == 2


def evaluated(value: Any) -> Any:
    """A coefficient, or nested lists of them, with formulas in the place of text and of functions."""
    if isinstance(value, str):
        return Formula(value)
    if callable(value) and not isinstance(value, Formula):
        return evaluated(_call(value, _position(), t) if _takes_time(value) else _call(value, _position()))
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0):
        return [evaluated(entry) for entry in value]
    return value


def entries_of(value: Any) -> list[Formula]:
    """The entries of one coefficient, or of a vector or matrix of them, row by row."""
    return [scalar(entry) for entry in np.array(evaluated(value), dtype=object).flat]


def formulas_of(value: Any) -> list[Any]:
    return [entry._compiled() for entry in entries_of(value)]


def coefficients_of(value: Any) -> list[Any]:
    return [
        entry._operands[0]._coefficient(entry._operands[1])
        if entry._operation == "datum" and entry._operands[2] is None
        else _core.formula_coefficient(entry._compiled())
        for entry in entries_of(value)
    ]


def sizes_of(components: Components) -> tuple[int, ...]:
    sizes = tuple(components) if isinstance(components, Sequence) else (components,)
    if not sizes or not all(isinstance(size, int | np.integer) and size > 0 for size in sizes):
        raise InputError(f"the components are {components!r}; expected a positive number, or one for each field")
    return sizes


def _traced(function: Callable[..., Any], sizes: Sequence[int], coefficients: Sequence[Coefficient]) -> Any:
    jets = tensor([node("state", j) for j in range(4 * sum(sizes))]).reshape(-1, 4)
    arguments: list[Any] = [_position(coefficients)]
    for size, end in zip(sizes, np.cumsum(sizes), strict=True):
        rows = jets[end - size : end] if size > 1 else jets[end - 1]
        arguments += [rows[:, 0], rows[:, 1:]] if size > 1 else [rows[0], rows[1:]]
    return _call(function, *arguments)


def _filled(given: Any, shape: tuple[int, ...], part: str) -> np.ndarray:
    """A flux or source in its full shape. Between 2 and 3 entries, one is added or left out."""
    array = np.array(given, dtype=object)
    result = np.zeros(shape, dtype=object)
    if array.ndim == 0 and (part == "source" or (not isinstance(given, Formula) and given == 0)):
        result[...] = array
        return result
    fits = [n == m or {n, m} == {2, 3} for n, m in zip(array.shape, shape, strict=False)]
    if array.ndim != len(shape) or not all(fits[:-1]) or not (fits[-1] or (part == "flux" and array.shape[-1] == 1)):
        wanted = f"an array of the shape {shape}, or 0" if shape else "a number"
        found = f"has the shape {array.shape}" if array.ndim else "is a number"
        raise TracingError(f"the {part} {found}; expected {wanted}. The order is Terms(flux, source)")
    common = tuple(slice(min(n, m)) for n, m in zip(array.shape, shape, strict=True))
    result[common] = array[common]
    return result


def trace_form(form: Callable[..., Any], sizes: Sequence[int], coefficients: Sequence[Coefficient]) -> tuple[Any, Any]:
    """A graph, and in it the source and the flux of each component."""
    result = _traced(form, sizes, coefficients)
    parts = [result] if len(sizes) == 1 else result
    is_pair = isinstance(parts, list | tuple) and all(isinstance(part, tuple) and len(part) == 2 for part in parts)
    if not is_pair or len(parts) != len(sizes):
        each = f" for each of its {len(sizes)} fields" if len(sizes) > 1 else ""
        raise TracingError(f"a weak form must return lb.Terms(flux, source){each}, but returned {result!r}")
    rows: list[Any] = []
    for size, (flux, source) in zip(sizes, parts, strict=True):
        shape = (size,) if size > 1 else ()
        fluxes = _filled(flux, (*shape, 3), "flux").reshape(size, 3)
        rows += np.hstack([_filled(source, shape, "source").reshape(size, 1), fluxes]).flat
    graph = _core.Graph()
    return graph, insert([scalar(entry) for entry in rows], graph)


def trace_density(g: Callable[..., Any], components: Components, coefficients: Sequence[Coefficient]) -> Any:
    """The arguments from which the library makes the density of a functional."""
    sizes = sizes_of(components)
    graph = _core.Graph()
    return graph, *insert([scalar(_traced(g, sizes, coefficients))], graph), sum(sizes)
