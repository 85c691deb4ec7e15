"""Tubes, sectors and spheres, from a few cells with exactly curved sides."""

import math
from random import Random

from calculus import first_bessel_zero
from cases import Case, Table, between

RADIUS = "sqrt(x^2 + y^2)"


def on_radius(value: float, radius: str = RADIUS) -> Table:
    return {"where": f"near({radius}, {value})"}


def surface(value: float, radius: str = RADIUS) -> Table:
    return on_radius(value, radius) | {"surface": f"{radius} - {value}"}


def arc(radius: float, angle: float, pieces: int) -> list[list[float]]:
    return [[radius * math.cos(angle * i / pieces), radius * math.sin(angle * i / pieces)] for i in range(pieces + 1)]


def mesh_of(points: list[list[float]], cells: list[list[int]], dim: int) -> Table:
    """In 3D, drawn out to a unit height."""
    points = [[round(x, 16) for x in point] for point in points]
    if dim == 2:
        return {"vertices": points, "cells": cells}
    solids = [cell + [v + len(points) for v in cell] for cell in cells]
    return {"vertices": [[*point, z] for z in (0, 1) for point in points], "cells": solids}


def tube(rng: Random, dim: int) -> Case:
    """Lame's quarter of a tube under pressure, in plane strain; for the energy, or for the hoop stress at the bore."""
    split = rng.random() < 0.4
    outer, nu = round(1 + between(rng, 0.5 if split else 0.01, 4), 3), rng.choice([0, 0.3, 0.49])
    n = rng.randint(3, 4) if split else rng.randint(1, 3)
    cells = [[i, n + 1 + i, n + 2 + i, i + 1] for i in range(n)]
    if split:
        cells = [half for a, b, c, d in cells for half in ([a, b, c], [a, c, d])]
    case = Case(mesh=mesh_of(arc(1, math.pi / 2, n) + arc(outer, math.pi / 2, n), cells, dim))
    case.geometry = [surface(1), surface(outer)]
    case.physics = {"type": "elasticity", "model": "plane-strain" if dim == 2 else "solid", "young": 1, "poisson": nu}
    case.boundary = [on_radius(1) | {"pressure": 1}] + [{"where": f"near({a}, 0)", f"value_{a}": 0} for a in "xy"]
    if dim == 3:
        case.boundary += [{"where": f"near(z, {z})", "value_z": 0} for z in (0, 1)]
    strain = f"{(1 + nu) / (outer**2 - 1)!r}*({1 - 2 * nu!r} + {outer**2!r}/(x^2 + y^2))"
    case.exact = [f"x*{strain}", f"y*{strain}", "0"][:dim]
    if rng.random() < 0.4:
        case.output = {"quantity": "stress_yy", "at": [1, 0, 0.5][:dim]}
        case.goal = (outer**2 + 1) / (outer**2 - 1)
    return case


def fan(rng: Random) -> tuple[Case, float]:
    """A sector of the unit disc, in triangles round its centre; and its angle."""
    angle = math.radians(rng.randint(60, 350))
    n = math.ceil(angle / 1.5) + rng.randint(0, 2)
    case = Case(mesh=mesh_of([[0.0, 0.0], *arc(1, angle, n)], [[0, i + 1, i + 2] for i in range(n)], 2))
    case.geometry = [surface(1)]
    return case, angle


def sector(rng: Random, dim: int) -> Case:
    """r^a sin(a t), which vanishes on both straight sides."""
    case, angle = fan(rng)
    a, gap = math.pi / angle, math.pi - angle / 2
    case.exact = f"(x^2 + y^2)^{a / 2!r}*sin({a!r}*(mod(atan2(y, x) + {gap!r}, 2*pi) - {gap!r}))"
    case.physics = {"type": "scalar"}
    case.energy = math.pi / 2
    return case


def sector_mode(rng: Random, dim: int) -> Case:
    case, angle = fan(rng)
    case.physics, case.boundary = {"type": "scalar"}, [{"on": "*", "value": 0}]
    case.eigenvalues = [first_bessel_zero(math.pi / angle) ** 2]
    case.adapt = {"tolerance": rng.choice([1e-2, 1e-3, 1e-4])}
    return case


def sphere(rng: Random, dim: int) -> Case:
    """Conduction through an eighth of a hollow sphere, from one prism; for the energy, or for the flux."""
    outer, radius = round(1 + between(rng, 0.02, 3), 3), "sqrt(x^2 + y^2 + z^2)"
    vertices = [[r * (i == j) for j in range(3)] for r in (1, outer) for i in range(3)]
    case = Case(f"(1/{radius} - {1 / outer!r})/{1 - 1 / outer!r}", physics={"type": "scalar"})
    case.mesh = {"vertices": vertices, "cells": [list(range(6))]}
    case.geometry = [surface(1, radius), surface(outer, radius)]
    case.boundary = [on_radius(1, radius) | {"value": 1}, on_radius(outer, radius) | {"value": 0}]
    if rng.random() < 0.4:
        case.output, case.goal = on_radius(1, radius) | {"quantity": "flux"}, math.pi / 2 / (1 - 1 / outer)
    return case
