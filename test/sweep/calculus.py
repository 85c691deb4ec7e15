"""Integrals, derivatives and special functions for the known answers. None of this shares code with the solver."""

import cmath
import math
from collections.abc import Callable
from itertools import count, pairwise

Function = Callable[[float], float]


def integral(f: Function, end: float = 1, focus: float = 0) -> float:
    """Over (0, end), by the tanh-sinh rule on pieces that shrink toward `focus`."""
    cuts = {focus + side * 0.5**i for side in (-1, 1) for i in range(20)} | {end * i / 16 for i in range(17)} | {focus}
    total = 0.0
    for a, b in pairwise(sorted(cut for cut in cuts if 0 <= cut <= end)):
        for t in (i / 8 for i in range(-42, 27)):
            s = math.pi * math.sinh(t)
            total += f(a + (b - a) / (1 + math.exp(-s))) * (b - a) * math.pi * math.cosh(t) / (16 + 16 * math.cosh(s))
    return total


class Factor:
    """A formula in #, with its derivative by a complex step."""

    def __init__(self, text: str) -> None:
        self.function = eval("lambda t: " + text.replace("#", "t").replace("^", "**"), dict(vars(cmath)))

    def value(self, t: float) -> float:
        return float(self.function(t).real)

    def slope(self, t: float) -> float:
        return float(self.function(complex(t, 1e-20 * t)).imag / (1e-20 * t))

    def mass(self, focus: float) -> float:
        return integral(lambda t: self.value(t) ** 2, focus=focus)

    def stiffness(self, focus: float) -> float:
        return integral(lambda t: self.slope(t) ** 2, focus=focus)


def first_bessel_zero(order: float) -> float:
    """Of J, by bisection on its power series. For orders up to 4."""

    def is_positive(x: float) -> bool:
        return sum((-x * x / 4) ** k / math.factorial(k) / math.gamma(k + order + 1) for k in range(40)) > 0

    high = float(next(x for x in count(1) if not is_positive(x)))
    low = high - 1
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if is_positive(middle) else (low, middle)
    return low
