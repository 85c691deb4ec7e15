"""Formulas. Arithmetic on them only records what is to be computed: that is how a function is traced."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lobatto import _core

from .errors import InputError, TracingError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

BRANCH_REMEDY = """\
a condition on x or u has no truth value while a function is traced, since it is called once for all points. Write
    lb.where(u > 0, a, b)     for   a if u > 0 else b
    lb.max(u, 0)              for   max(u, 0)
    (0 < u) & (u < 1)         for   0 < u < 1, and likewise | for `or` and ~ for `not`
A function of x alone may instead be called at each point, as lb.untraced(function)."""

NUMBER_REMEDY = """\
x and u are no numbers while a function is traced, since it is called once for all points. Write
    lb.sin(u) or np.sin(u)    for   math.sin(u)
    lb.tensor([a, b])         for   an array of floats that is filled in afterwards
A function of x alone may instead be called at each point, as lb.untraced(function)."""


def _binary(name: str, swapped: bool = False) -> Callable[["Formula", Any], Any]:
    def apply(self: "Formula", other: Any) -> Any:
        if not isinstance(other, Formula | Real | np.bool_):
            return NotImplemented
        return RULES[name](other, self) if swapped else RULES[name](self, other)

    return apply


class Formula:
    """A real function of the position, and perhaps of the normal, the time and the solution.

    Make one from a number, or from text such as "sin(pi*x) * y", whose names `definitions` may add to. Formulas combine
    by + - * / ** and by functions such as lb.sin. A comparison gives a formula that is 1 or 0.
    """

    __slots__ = ("_operands", "_operation")
    _operation: str
    _operands: tuple[Any, ...]

    def __init__(self, source: str | float = 0.0, definitions: Mapping[str, str | float] | None = None) -> None:
        if isinstance(source, str):
            names = {name: str(text) for name, text in (definitions or {}).items()}
            self._operation, self._operands = "compiled", (_core.parse(source, names),)
        else:
            self._operation, self._operands = "constant", (float(source),)

    def __call__(self, points: ArrayLike, time: float | None = None) -> Any:
        """The value at a point, or one for each row of an array. At the x of a traced function, the formula itself."""
        if is_position(points):
            return self
        rows = np.asarray(points, dtype=float)
        formula = self._compiled() if time is None else self._compiled().at(time)
        return formula.evaluate(padded(rows)).reshape(rows.shape[:-1])[()]

    def derivative(self, axis: int) -> "Formula":
        """The partial derivative along an axis."""
        if self._operation == "datum" and self._operands[2] is None:
            return node("datum", *self._operands[:2], range(3)[axis])
        return node("compiled", self._compiled().derivative(axis))

    def _compiled(self) -> Any:
        graph = _core.Graph()
        return graph.formula(*insert([self], graph))

    __add__, __radd__ = _binary("add"), _binary("add", True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", True)
    __floordiv__, __rfloordiv__ = _binary("floor_divide"), _binary("floor_divide", True)
    __mod__, __rmod__ = _binary("remainder"), _binary("remainder", True)
    __pow__, __rpow__ = _binary("power"), _binary("power", True)
    __and__ = __rand__ = _binary("logical_and")
    __or__ = __ror__ = _binary("logical_or")
    __lt__, __le__ = _binary("less"), _binary("less_equal")
    __gt__, __ge__ = _binary("greater"), _binary("greater_equal")
    __eq__, __ne__ = _binary("equal"), _binary("not_equal")
    __hash__ = object.__hash__

    def __neg__(self) -> "Formula":
        return RULES["negative"](self)

    def __pos__(self) -> "Formula":
        return self

    def __abs__(self) -> "Formula":
        return RULES["absolute"](self)

    def __invert__(self) -> "Formula":
        return RULES["logical_not"](self)

    def __bool__(self) -> NoReturn:
        raise TracingError(BRANCH_REMEDY)

    def __float__(self) -> NoReturn:
        raise TracingError(NUMBER_REMEDY)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from .tensors import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        from .tensors import apply_function

        return apply_function(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        """NumPy applies np.sin to an array of objects by calling a method of that name."""
        if name not in RULES:
            raise AttributeError(f"a scalar formula has no attribute '{name}'")
        return lambda *others: RULES[name](self, *others)

    def __repr__(self) -> str:
        return f"Formula({self._operands[0]})" if self._operation == "constant" else "<Formula>"


LEAVES = {"constant", "compiled", "coordinate", "normal", "state", "datum", "cell_size"}


def node(operation: str, *operands: Any) -> Formula:
    result = Formula.__new__(Formula)
    result._operation = operation
    result._operands = operands if operation in LEAVES else tuple(map(scalar, operands))
    return result


def scalar(value: Any) -> Formula:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, Formula):
        return value
    if isinstance(value, Real | np.bool_):
        return Formula(float(value))
    remedy = "; to read a field or a function, call it at x" if callable(value) else ""
    raise TracingError(f"expected a number or a scalar formula, but found {value!r}{remedy}")


def _operation(name: str) -> Callable[..., Formula]:
    return lambda *operands: node(name, *operands)


def _sign(a: Any) -> Formula:
    return node("less", 0, a) - node("less", a, 0)


# By the names of NumPy's ufuncs.
RULES: dict[str, Callable[..., Formula]] = {
    **{name: _operation(name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "floor")},
    **{name: _operation(name) for name in ("add", "subtract", "multiply", "divide", "power")},
    **{name: _operation(name) for name in ("less", "less_equal", "equal")},
    **{"arc" + name: _operation("a" + name) for name in ("sin", "cos", "tan", "tan2")},
    **dict.fromkeys(("absolute", "fabs"), _operation("abs")),
    **dict.fromkeys(("minimum", "fmin"), _operation("min")),
    **dict.fromkeys(("maximum", "fmax"), _operation("max")),
    **dict.fromkeys(("positive", "conjugate"), scalar),
    **dict.fromkeys(("logical_not", "invert"), lambda a: node("equal", a, 0)),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: node("select", a, scalar(b) != 0, 0)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: node("select", a, 1, scalar(b) != 0)),
    "negative": lambda a: node("multiply", -1, a),
    "square": lambda a: node("multiply", a, a),
    "reciprocal": lambda a: node("divide", 1, a),
    "greater": lambda a, b: node("less", b, a),
    "greater_equal": lambda a, b: node("less_equal", b, a),
    "not_equal": lambda a, b: 1 - node("equal", a, b),
    "sign": _sign,
    "ceil": lambda a: -node("floor", -a),
    "floor_divide": lambda a, b: node("floor", node("divide", a, b)),
    "remainder": lambda a, b: a - b * node("floor", node("divide", a, b)),
    "exp2": lambda a: node("power", 2, a),
    "log2": lambda a: node("log", a) / np.log(2),
    "log10": lambda a: node("log", a) / np.log(10),
    "cbrt": lambda a: _sign(a) * node("abs", a) ** (1 / 3),
    "hypot": lambda a, b: node("sqrt", a * a + b * b),
    "arctanh": lambda a: node("log", node("divide", 1 + a, 1 - a)) / 2,
    "arccosh": lambda a: node("log", a + node("sqrt", a * a - 1)),
    "arcsinh": lambda a: node("select", a < 0, -1, 1) * node("log", abs(a) + node("sqrt", a * a + 1)),
}

POSITION = tuple(node("coordinate", axis) for axis in range(3))

#: The time, which evolve() sets.
t = Formula("t")


def is_position(points: Any) -> bool:
    """Whether these are the coordinates of a traced function's x. It refuses other points that are traced."""
    if isinstance(points, np.ndarray) and points.dtype != object:
        return False
    entries = list(points) if isinstance(points, Iterable) else [points]
    if not any(isinstance(entry, Formula) for entry in entries):
        return False
    if not all(entry is axis for entry, axis in zip(entries, POSITION, strict=False)):
        raise TracingError("inside a traced function, a field or formula can be read only at x itself")
    return True


def padded(points: ArrayLike) -> Floats:
    """Points with up to three coordinates each, as rows of three."""
    given = np.asarray(points, dtype=float)
    if given.ndim == 0 or not 1 <= given.shape[-1] <= 3:
        raise InputError(f"points have the shape {given.shape}; expected a row of 1 to 3 coordinates for each")
    rows = np.zeros((given.size // given.shape[-1], 3))
    rows[:, : given.shape[-1]] = given.reshape(-1, given.shape[-1])
    return rows


def point(x: ArrayLike) -> list[float]:
    """One point, with three coordinates."""
    rows = padded(np.atleast_1d(x))
    if len(rows) != 1:
        raise InputError(f"expected one point, but found {len(rows)}")
    return rows[0].tolist()


def insert(formulas: Sequence[Formula], graph: Any) -> list[int]:
    """Adds formulas to one of the library's graphs, and returns their nodes. Long sums do not recurse."""
    numbers: dict[int, int] = {}
    data: dict[tuple[int, int], int] = {}
    pending = list(formulas)
    while pending:
        formula = pending.pop()
        operation, operands = formula._operation, formula._operands
        if id(formula) in numbers:
            continue
        if operation == "datum":
            source, component, axis = operands
            if (id(source), component) not in data:
                data[id(source), component] = graph.add_coefficient(source._coefficient(component))
            numbers[id(formula)] = graph.datum(data[id(source), component], axis)
        elif operation in LEAVES:
            numbers[id(formula)] = getattr(graph, operation)(*operands)
        elif missing := [operand for operand in operands if id(operand) not in numbers]:
            pending += [formula, *missing]
        else:
            numbers[id(formula)] = graph.make(operation, [numbers[id(operand)] for operand in operands])
    return [numbers[id(formula)] for formula in formulas]
