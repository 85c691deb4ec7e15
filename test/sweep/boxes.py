"""Manufactured solutions on boxes: waves, peaks, fronts, layers, singularities and jumps."""

import math
from random import Random

from calculus import Factor, integral
from cases import Case, between


def product(factors: list[str], focus: float = 0, k: tuple[float, ...] = (1, 1, 1), reaction: float = 0) -> Case:
    """The product of a formula in # for each axis, on the unit box. `focus` is where the factors vary fastest."""
    masses = [Factor(factor).mass(focus) for factor in factors]
    slopes = [Factor(factor).stiffness(focus) for factor in factors]
    energy = math.prod(masses) * (reaction + sum(k[i] * slopes[i] / masses[i] for i in range(len(factors))))
    case = Case("*".join(f"({f.replace('#', axis)})" for f, axis in zip(factors, "xyz", strict=False)), energy)
    if reaction:
        case.physics["reaction"] = reaction
    return case


def waves(rng: Random, count: int, low: float = 0.5, high: float = 4) -> list[str]:
    return [f"sin({between(rng, low, high)}*# + {rng.random():.2f})" for _ in range(count)]


def smooth(rng: Random, dim: int) -> Case:
    return product(waves(rng, dim))


def oscillating(rng: Random, dim: int) -> Case:
    return product(waves(rng, dim, 8, 120 / dim**2))


def edge(rng: Random, dim: int) -> Case:
    """A power of the distance from one side."""
    return product([f"#^{between(rng, 0.55, 1.6)}", *waves(rng, dim - 1)])


def peak(rng: Random, dim: int) -> Case:
    centre = between(rng, 0.15, 0.85)
    return product([f"exp(-{between(rng, 30, 1e5)}*(# - {centre})^2)"] * dim, centre)


def front(rng: Random, dim: int) -> Case:
    place, slope = between(rng, 0.2, 0.8), between(rng, 10, 1000)
    if dim > 1 and rng.random() < 0.5:
        return Case(f"atan({slope / 5:g}*(sqrt((x + 0.05)^2 + (y + 0.05)^2 + z^2) - {place}))")
    return product([f"tanh({slope}*(# - {place}))", *waves(rng, dim - 1)], place)


def reaction_layer(rng: Random, dim: int) -> Case:
    rate = between(rng, 10, 1e4)
    return product([f"1 - exp(-{rate}*#)", *waves(rng, dim - 1)], reaction=rate**2)


def convection_layer(rng: Random, dim: int) -> Case:
    rate = between(rng, 10, 1e4)
    case = product([f"1 - # - exp(-{rate}*#)", *waves(rng, dim - 1)])
    case.physics["velocity"] = [-rate, 0, 0][:dim]
    return case


def corner(rng: Random, dim: int) -> Case:
    """r^a with no source, where two materials meet and a held side turns free. In 3D that is along an edge."""
    a, origin = round(rng.uniform(0.1, 0.9), 2), rng.choice([0, 0, 1])
    x, ratio = f"(x - {origin})", math.tan(a * math.pi / 2)
    angular = f"if({x} > 0, sin({a}*atan2(y, {x})), {ratio}*cos({a}*atan2(y, -{x})))"
    case = Case(f"({x}^2 + y^2)^{a / 2}*{angular}", 2 * a * integral(lambda t: math.cos(t) ** (-2 * a), math.pi / 4))
    case.physics = {"type": "scalar"}
    case.region = [{"where": f"{x} < 1e-9", "diffusion": ratio**-2}]
    held = {"where": f"near(y, 0) and {x} > -1e-9", "value": 0}
    case.boundary = [held, {"on": ["xmin", "xmax", "ymax"], "flux": "exact"}]
    case.mesh = {"lower": [origin - 1, 0, 0][:dim], "upper": [origin + 1, 1, 1][:dim], "divisions": [2, 1, 1][:dim]}
    return case


def corner_source(rng: Random, dim: int) -> Case:
    a = round(rng.uniform(0.1, 0.9), 2)
    energy = a * integral(lambda t: math.cos(t) ** (-2 * a), math.pi / 4)
    return Case(f"(x^2 + y^2 + z^2)^{a / 2}", energy if dim == 2 else None)


def jump(rng: Random, dim: int, aligned: bool) -> Case:
    """Two slabs in series. The flux is cos(w x), times a wave along the interface if the mesh follows that."""
    place, k, w = 0.5 if aligned else between(rng, 0.15, 0.85), between(rng, 1e-4, 1e4), between(rng, 0.5, 4)
    across = f"(sin({w}*x) - sin({w * place}))/if(x < {place}, {w}, {w * k})"
    case = Case(f"{across}*cos(2*y)" if aligned else across)
    case.physics["diffusion"] = f"if(x < {place}, 1, {k})"
    if aligned:
        case.mesh = {"divisions": [2] * dim}
    else:
        case.boundary = [{"on": ["xmin", "xmax"], "value": "exact"}]
    return case


def anisotropic(rng: Random, dim: int) -> Case:
    k = (between(rng, 1e-6, 1e-1), 1, 1)
    case = product([f"1 - exp(-#/{math.sqrt(k[0]):.3g})", *waves(rng, dim - 1)], k=k)
    case.physics["diffusion"] = [[k[i] * (i == j) for j in range(dim)] for i in range(dim)]
    return case


def elasticity(rng: Random, dim: int) -> Case:
    """A flow without divergence, so that the load stays bounded as nu nears 1/2."""
    w, nu = between(rng, 1, 8), rng.choice([0.3, 0.45, 0.49, 0.499, 0.4999])
    exact = [f"sin({w}*x)*cos({w}*y)", f"-cos({w}*x)*sin({w}*y)", "0"][:dim]
    physics = {"type": "elasticity", "young": 1, "poisson": nu, "body_force": "exact"}
    physics["model"] = "plane-strain" if dim == 2 else "solid"
    case = Case(exact, 2 / (1 + nu) * (w / 2 + math.sin(2 * w) / 4) ** 2, physics=physics)
    if rng.random() < 0.5:
        case.boundary = [{"on": "xmin", "value": "exact"}, {"where": "x > -1", "traction": "exact"}]
    return case


def stretched(rng: Random, dim: int) -> Case:
    length, factors = between(rng, 10, 1e4), waves(rng, dim, 1, 8)
    case = product(factors, k=(1 / length, length, length))  # The same energy, on the unit box.
    case.exact = str(case.exact).replace("*x", f"*x/{length}")
    case.mesh = {"upper": [length, 1, 1][:dim]}
    return case


def resonance(rng: Random, dim: int) -> Case:
    """A reaction just short of minus the lowest eigenvalue, so that the load all but hides that mode."""
    case = product(["sin(pi*#)"] * dim, reaction=-(1 - between(rng, 1e-4, 0.3)) * dim * math.pi**2)
    case.boundary = [{"on": "*", "value": 0}]
    case.energy = None  # It is a small difference of large terms.
    return case
