"""Strips and plates in bending, up to 1,000 times as long as they are thick."""

import math
from decimal import Decimal, localcontext
from random import Random

from cases import Case, between

TERMS = 16
DIGITS = 60  # The faces' conditions cancel to the fourth power of the thickness.


class Flexure:
    """The plane strain u = U(z) cos(k x), w = W(z) sin(k x) of the layer |z| < h, with E = 1 and a unit density.

    U is odd and W is even. Navier's equations give their Taylor series from W(0) and U'(0), and no plate theory enters.
    """

    def __init__(self, k: float, h: float, poisson: float) -> None:
        self.k, self.h = Decimal(k), Decimal(h)
        self.mu = Decimal(1 / (2 + 2 * poisson))
        self.lam = Decimal(poisson / (1 + poisson) / (1 - 2 * poisson))

    def series(self, w0: Decimal, u1: Decimal, eigenvalue: Decimal) -> tuple[list[Decimal], list[Decimal]]:
        k, lam, mu = self.k, self.lam, self.mu
        u, w = [Decimal(0), u1], [w0, Decimal(0)]
        for n in range(TERMS):
            coupling, order = (lam + mu) * k * (n + 1), (n + 1) * (n + 2)
            u.append((((lam + 2 * mu) * k * k - eigenvalue) * u[n] - coupling * w[n + 1]) / (mu * order))
            w.append(((mu * k * k - eigenvalue) * w[n] + coupling * u[n + 1]) / ((lam + 2 * mu) * order))
        return u, w

    def on_face(self, series: list[Decimal]) -> Decimal:
        return sum((c * self.h**n for n, c in enumerate(series)), Decimal(0))

    def tractions(self, w0: int, u1: int, eigenvalue: Decimal) -> tuple[Decimal, Decimal]:
        """The amplitudes of the shear and the normal stress at z = h."""
        u, w = self.series(Decimal(w0), Decimal(u1), eigenvalue)
        du, dw = (self.on_face([n * c for n, c in enumerate(series)][1:]) for series in (u, w))
        shear = self.mu * (du + self.k * self.on_face(w))
        return shear, (self.lam + 2 * self.mu) * dw - self.lam * self.k * self.on_face(u)

    def determinant(self, eigenvalue: Decimal) -> Decimal:
        (a, b), (c, d) = self.tractions(1, 0, eigenvalue), self.tractions(0, 1, eigenvalue)
        return a * d - b * c

    def loaded(self) -> tuple[str, str, float]:
        """U and W as formulas in #, and W(h), when each face carries sin(k x)/2 in the direction of z."""
        with localcontext(prec=DIGITS):
            zero = Decimal(0)
            scale = 1 / (2 * self.determinant(zero))
            u, w = self.series(-scale * self.tractions(0, 1, zero)[0], scale * self.tractions(1, 0, zero)[0], zero)
            formulas = [" + ".join(f"{float(c)!r}*#^{n}" for n, c in enumerate(series) if c) for series in (u, w)]
            return formulas[0], formulas[1], float(self.on_face(w))

    def lowest_eigenvalue(self) -> float:
        """By the secant method, from zero and about the value of beam theory."""
        with localcontext(prec=DIGITS):
            a, b = Decimal(0), self.k**4 * self.h**2 / 3
            while abs(a - b) > abs(b) / 10**18:
                a, b = b, b - self.determinant(b) * (b - a) / (self.determinant(b) - self.determinant(a))
            return float(b)


def body(rng: Random, dim: int, thickness: float, poisson: float) -> Case:
    """A unit strip or square about its middle plane. The last axis goes through the thickness."""
    mesh = {
        "lower": [0] * (dim - 1) + [-thickness / 2],
        "upper": [1] * (dim - 1) + [thickness / 2],
        "divisions": [rng.randint(1, 8 if dim == 2 else 2) for _ in range(dim - 1)] + [1],
    }
    model = "plane-strain" if dim == 2 else "solid"
    return Case(mesh=mesh, physics={"type": "elasticity", "model": model, "young": 1, "poisson": poisson, "density": 1})


def simply_supported(rng: Random, dim: int, k: float) -> tuple[Case, Flexure]:
    """Half a strip or a quarter of a plate, for the wave number k along each axis, an odd multiple of pi/2."""
    thickness, poisson = between(rng, 1e-3, 5e-2), rng.choice([0, 0.3, 0.45])
    case, axes = body(rng, dim, thickness, poisson), "xyz"[:dim]
    case.boundary = [{"on": f"{a}min"} | {f"value_{b}": 0 for b in axes if b != a} for a in axes[:-1]]
    case.boundary += [{"on": f"{a}max", f"value_{a}": 0} for a in axes[:-1]]
    case.adapt = {"tolerance": rng.choice([1e-2, 1e-3])}
    return case, Flexure(k * math.sqrt(dim - 1), thickness / 2, poisson)


def plate(rng: Random, dim: int) -> Case:
    """Under a sine load."""
    k = rng.choice([1, 3] if dim == 2 else [1]) * math.pi / 2
    case, flexure = simply_supported(rng, dim, k)
    along, across = "xyz"[: dim - 1], "xyz"[dim - 1]
    u, w, deflection = flexure.loaded()
    load = "*".join(f"sin({k!r}*{a})" for a in along)
    slopes = ["*".join(f"{'cos' if a == b else 'sin'}({k!r}*{a})" for a in along) for b in along]
    exact = [f"({u})*{slope}/sqrt({dim - 1})" for slope in slopes] + [f"({w})*{load}"]
    case.exact = [formula.replace("#", across) for formula in exact]
    case.energy = deflection / 2 ** (dim - 1)
    case.boundary.append({"on": [f"{across}min", f"{across}max"], "traction": [0] * (dim - 1) + [f"{load}/2"]})
    return case


def plate_mode(rng: Random, dim: int) -> Case:
    case, flexure = simply_supported(rng, dim, math.pi / 2)
    case.eigenvalues = [flexure.lowest_eigenvalue()]
    return case


def clamped_strip(rng: Random, dim: int) -> Case:
    """The deflection of the middle under a unit pressure, by Timoshenko's beam, which lacks the layers at the ends."""
    t, poisson = between(rng, 1e-3, 3e-3), rng.choice([0, 0.3])
    case = body(rng, 2, t, poisson)
    case.boundary = [{"on": ["xmin", "xmax"], "value": 0}, {"on": "ymax", "pressure": 1}]
    case.output = {"quantity": "value_y", "at": [0.5, 0]}
    case.goal = -(1 - poisson**2) / (32 * t**3) - 0.3 * (1 + poisson) / t
    case.uncertainty = 10 * poisson**2 * t + t * t
    case.adapt = {"tolerance": 1e-2 if poisson else rng.choice([1e-2, 1e-3, 1e-4])}
    return case
