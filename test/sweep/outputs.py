"""Goals and eigenvalues of scalar problems with straight sides."""

import itertools
import math
from random import Random

from boxes import product, waves
from calculus import Factor, integral
from cases import Case, between

L_SHAPE_EIGENVALUES = [9.6397238440219, 15.197251926454, 2 * math.pi**2]  # Trefethen and Betcke, 2006.


def goal(rng: Random, dim: int) -> Case:
    """A value, a slope, the integral or a flux of a wave, a peak, a front or a power."""
    place = between(rng, 0.2, 0.8)
    first, focus = rng.choice(
        [
            (waves(rng, 1, 1, 12)[0], 0.0),
            (f"# + exp(-{between(rng, 30, 1e4)}*(# - {place})^2)", place),
            (f"2*# + tanh({between(rng, 10, 300)}*(# - {place}))", place),
            (f"#^{between(rng, 0.7, 1.6)}", 0.0),
        ]
    )
    texts = [first, *waves(rng, dim - 1, 0.5, 2)]
    case, factors = product(texts, focus), [Factor(text) for text in texts]
    at = [between(rng, 0.1, 0.9) for _ in range(dim)]
    values = [factor.value(x) for factor, x in zip(factors, at, strict=True)]
    means = [integral(factor.value, focus=focus) for factor in factors]
    case.output, case.goal = rng.choice(
        [
            ({"quantity": "value", "at": at}, math.prod(values)),
            ({"quantity": "gradient_x", "at": at}, factors[0].slope(at[0]) * math.prod(values[1:])),
            ({"quantity": "integral"}, math.prod(means)),
            ({"quantity": "flux", "on": "xmax"}, factors[0].slope(1) * math.prod(means[1:])),
        ]
    )
    return case


def torsion(rng: Random, dim: int) -> Case:
    """The integral of Prandtl's function on a rectangle, by Saint-Venant's series."""
    length = between(rng, 1, 100)
    case = Case(physics={"type": "scalar", "source": 1}, boundary=[{"on": "*", "value": 0}])
    case.mesh, case.output = {"upper": [length, 1]}, {"quantity": "integral"}
    case.goal = length / 12 - 16 / math.pi**5 * sum(
        math.tanh(n * math.pi * length / 2) / n**5 for n in range(1, 4000, 2)
    )
    return case


def membrane(rng: Random, dim: int) -> Case:
    """The lowest modes of a box, which is a cube half of the time, so that eigenvalues repeat."""
    sides = [1.0] * dim if rng.random() < 0.5 else [between(rng, 1, 30), *[1.0] * (dim - 1)]
    numbers = itertools.product(range(1, 7), repeat=dim)
    spectrum = sorted(sum((math.pi * n / side) ** 2 for n, side in zip(ns, sides, strict=True)) for ns in numbers)
    case = Case(physics={"type": "scalar"}, boundary=[{"on": "*", "value": 0}], mesh={"upper": sides})
    case.eigenvalues = spectrum[: rng.randint(1, 2 if dim == 3 else 6)]
    case.adapt = {"tolerance": rng.choice([1e-2] if dim == 3 else [1e-2, 1e-3, 1e-4])}
    return case


def l_membrane(rng: Random, dim: int) -> Case:
    """Three unit squares, whose re-entrant corner lies at the origin or away from it."""
    shift = rng.choice([0, 0.3, 10])
    corners = [[0, 0], [1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1]]
    cells = rng.choice([[[0, i, i + 1] for i in range(1, 7)], [[0, i, i + 1, i + 2] for i in (1, 3, 5)]])
    case = Case(physics={"type": "scalar"}, boundary=[{"on": "*", "value": 0}])
    case.mesh = {"vertices": [[x + shift, y + shift] for x, y in corners], "cells": cells}
    case.eigenvalues = L_SHAPE_EIGENVALUES[: rng.randint(1, 3)]
    case.adapt = {"tolerance": rng.choice([1e-2, 1e-3, 1e-4])}
    return case
