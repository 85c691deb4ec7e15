"""Vectors and matrices of formulas. They are NumPy arrays, so slices, `@` and `.T` are those that one knows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .errors import TracingError
from .formula import RULES, Formula, node, scalar


class Tensor(np.ndarray):
    """An array of formulas. Where an axis of 2 entries meets one of 3, the missing entry counts as 0."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return apply_function(function, arguments, options)


def _plain(value: Any) -> np.ndarray:
    return np.asarray(value, dtype=object)


def _wrapped(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(Tensor) if value.ndim > 0 else value[()]
    return value


def _widened(a: np.ndarray, axis: int) -> np.ndarray:
    return np.insert(a, 2, 0.0, axis=axis) if a.shape[axis] == 2 else a


def _matched(a: np.ndarray, b: np.ndarray, *axes: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    for i, j in axes:
        if {a.shape[i], b.shape[j]} == {2, 3}:
            a, b = _widened(a, i), _widened(b, j)
    return a, b


def is_traced(*values: Any) -> bool:
    return any(np.asarray(value).dtype == object for value in values)


def entrywise(rule: Callable[..., Formula], *inputs: Any) -> Any:
    arrays = [_plain(value) for value in inputs]
    if len(arrays) > 1:
        shared = min(arrays[-2].ndim, arrays[-1].ndim)
        arrays[-2:] = _matched(arrays[-2], arrays[-1], *((-k, -k) for k in range(1, shared + 1)))
    return _wrapped(np.frompyfunc(lambda *entries: rule(*map(scalar, entries)), len(arrays), 1)(*arrays))


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    name = ufunc.__name__.removeprefix("true_")
    (out,) = options.pop("out", (None,))
    if name == "matmul":
        a, b = map(_plain, inputs)
        if a.ndim == 0 or b.ndim == 0:
            raise TracingError("`@` has a scalar on one side; multiply by `*`")
        result = _wrapped(np.matmul(*_matched(a, b, (-1, -min(b.ndim, 2)))))
    elif name not in RULES:
        raise TracingError(
            f"np.{name} cannot be traced; write it with the functions that can: {', '.join(sorted(RULES))}"
        )
    elif method == "__call__":
        result = entrywise(RULES[name], *inputs)
    else:
        general = np.frompyfunc(RULES[name], ufunc.nin, 1, identity=ufunc.identity)
        options = {key: value for key, value in options.items() if key in ("axis", "keepdims")}
        result = _wrapped(getattr(general, method)(*map(_plain, inputs), **options))
    if isinstance(out, np.ndarray) and out.dtype == object and out.shape == np.shape(_plain(result)):
        out[...] = result
        return out
    return result


def apply_function(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if function in _FUNCTIONS:
        return _FUNCTIONS[function](*arguments, **options)

    def unwrapped(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [unwrapped(entry) for entry in value] if is_any_traced(value) else value
        return _plain(value) if isinstance(value, Tensor | Formula) else value

    def is_any_traced(value: Any) -> bool:
        return (
            any(map(is_any_traced, value)) if isinstance(value, list | tuple) else isinstance(value, Tensor | Formula)
        )

    return _wrapped(function(*map(unwrapped, arguments), **{key: unwrapped(value) for key, value in options.items()}))


def tensor(entries: Any) -> Tensor:
    """A vector or matrix from nested lists of numbers and formulas."""
    return np.array(entries, dtype=object).view(Tensor)


def _array(value: Any) -> Any:
    return _wrapped(np.asarray(value))


def _square(a: Any) -> Any:
    a = _array(a)
    if np.ndim(a) != 2 or (a.shape not in [(2, 3), (3, 2)] and not 1 <= a.shape[0] == a.shape[1] <= 3):
        raise TracingError(f"expected a square matrix of at most 3 rows, but found the shape {np.shape(a)}")
    return a[: min(a.shape), : min(a.shape)]


def _cofactor(a: Any, i: int, j: int) -> Any:
    rows, columns = ([k for k in range(len(a)) if k != left_out] for left_out in (i, j))
    return (-1) ** (i + j) * (determinant(a[np.ix_(rows, columns)]) if rows else 1.0)


def where(condition: Any, a: Any, b: Any) -> Any:
    """a where the condition holds, and b elsewhere. This takes the place of `if` in a traced function."""
    if not is_traced(condition, a, b):
        return np.where(condition, a, b)[()]
    return entrywise(lambda *operands: node("select", *operands), condition, a, b)


def dot(a: Any, b: Any) -> Any:
    """The sum of the products of the entries: a . b for vectors, and a : b for matrices."""
    return np.sum(_array(a) * _array(b))


def norm(a: Any) -> Any:
    """sqrt(dot(a, a))."""
    return np.sqrt(dot(a, a))


def cross(a: Any, b: Any) -> Any:
    """The vector product, with three entries."""
    a, b = (_widened(np.asarray(vector), 0) for vector in (a, b))
    return _array([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def outer(a: Any, b: Any) -> Any:
    """The matrix a_i b_j."""
    return _array(a)[:, None] * _array(b)[None, :]


def transpose(a: Any) -> Any:
    """a.T."""
    return _array(a).T


def trace(a: Any) -> Any:
    """The sum of the diagonal."""
    return sum(_array(a).diagonal())


def determinant(a: Any) -> Any:
    """Of a matrix of up to 3 rows. Of a gradient with 2 rows and 3 columns, that of its first two columns."""
    a = _square(a)
    return sum(a[0, j] * _cofactor(a, 0, j) for j in range(len(a)))


def inverse(a: Any) -> Any:
    """Of the same square matrix as determinant() takes."""
    a = _square(a)
    return _array([[_cofactor(a, j, i) for j in range(len(a))] for i in range(len(a))]) * (1 / determinant(a))


#: The unit matrix of 3 rows.
identity = np.eye(3)
identity.flags.writeable = False

_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: where,
    np.cross: cross,
    np.linalg.det: determinant,
    np.linalg.inv: inverse,
    np.linalg.norm: norm,
    np.dot: lambda a, b: _array(a) @ _array(b) if _plain(a).ndim and _plain(b).ndim else _array(a) * _array(b),
    np.clip: lambda a, lower, upper: np.minimum(np.maximum(a, lower), upper),
}
