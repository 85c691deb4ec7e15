"""The built-in physics: diffusion with convection and reaction, and linear elasticity. The keys are a case file's."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .elements import Wrapper
from .errors import InputError
from .formula import point
from .functionals import Functional
from .mesh import Mesh, On, selection
from .problem import Problem
from .tracing import Coefficient, coefficients_of, formulas_of

Coefficients = Coefficient | Sequence[Any]


class ScalarMaterial(TypedDict, total=False):
    """`diffusion` is a number or a matrix, and `source` may be "exact". As text, these may use u."""

    diffusion: Coefficients
    velocity: Coefficients
    reaction: Coefficient
    source: Coefficient
    capacity: Coefficient


class ElasticMaterial(TypedDict, total=False):
    """`stiffness`, a 6 x 6 matrix, takes the place of `young` and `poisson`. `body_force` may be "exact"."""

    young: Coefficient
    poisson: Coefficient
    stiffness: Coefficients
    thickness: Coefficient
    density: Coefficient
    body_force: Coefficients
    expansion: Coefficient
    temperature: Coefficient


class Material(ScalarMaterial, ElasticMaterial, total=False):
    """The keys of either physics."""


class Conditions(TypedDict, total=False):
    """`value`, `flux` and `traction` may be "exact".

    In elasticity `value` is one for all components, or a list in which None leaves a component free.
    """

    value: Coefficients
    flux: Coefficient
    robin: Coefficient
    symmetry: bool
    traction: Coefficients
    pressure: Coefficient
    spring: Coefficients
    normal_spring: Coefficient
    force: ArrayLike


class Region:
    """Cells with a material of their own. What it does not name is as in the rest."""

    def __init__(self, on: On, **material: Unpack[Material]) -> None:
        self.on, self.material = on, material


class Boundary:
    """Conditions on facets. For a scalar, u = value, or else diffusion du/dn + robin u = flux.

    In elasticity, in the components without a value, sigma n + spring u + normal_spring (u . n) n is traction less
    pressure n. `force` is a total, and `symmetry` is u . n = 0.
    """

    def __init__(self, on: On, **conditions: Unpack[Conditions]) -> None:
        self.on, self.conditions = on, conditions


def _keys(given: Mapping[str, Any], exact: Any) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in given.items():
        if isinstance(value, str) and value == "exact":
            if exact is None:
                raise InputError(f'{key} is "exact", but no exact solution is given')
            keys |= {key: coefficients_of(exact)} if key == "value" else {f"exact_{key}": True}
        elif key == "value" and isinstance(value, list | tuple):
            keys[key] = [None if entry is None else coefficients_of(entry)[0] for entry in value]
        elif key in ("symmetry", "force") or value is None:
            keys[key] = np.asarray(value).tolist()
        else:
            keys[key] = coefficients_of(value)
    return keys


def _stated(
    material: Mapping[str, Any], regions: Sequence[Region], boundaries: Sequence[Boundary], exact: Any
) -> tuple[Any, ...]:
    def inherited(own: Mapping[str, Any]) -> dict[str, Any]:
        replaced = ["young", "poisson"] if "stiffness" in own else ["stiffness"] if "young" in own else []
        return {key: value for key, value in material.items() if key not in replaced} | dict(own)

    return (
        _keys(material, exact),
        [(selection(region.on), _keys(inherited(region.material), exact)) for region in regions],
        [(selection(boundary.on), _keys(boundary.conditions, exact)) for boundary in boundaries],
        [] if exact is None else formulas_of(exact),
    )


class ScalarEquation(Wrapper):
    """capacity du/dt - div(diffusion grad u) + velocity . grad u + reaction u = source."""

    def __init__(
        self,
        *,
        regions: Sequence[Region] = (),
        boundaries: Sequence[Boundary] = (),
        exact: Coefficient | None = None,
        **material: Unpack[ScalarMaterial],
    ) -> None:
        self._handle = _core.scalar_equation(*_stated(material, regions, boundaries, exact))


class Elasticity(Wrapper):
    """Small strains: -div sigma = body_force, with sigma = C (strain - expansion temperature I)."""

    def __init__(
        self,
        model: Literal["plane-stress", "plane-strain", "axisymmetric", "solid"] = "solid",
        *,
        regions: Sequence[Region] = (),
        boundaries: Sequence[Boundary] = (),
        exact: Coefficients | None = None,
        **material: Unpack[ElasticMaterial],
    ) -> None:
        stated = _stated(material, regions, boundaries, exact)
        dimension = 3 if model == "solid" else 2
        for boundary, (_, keys) in zip(boundaries, stated[2], strict=True):
            if keys.get("value") is None:
                continue
            if len(keys["value"]) == 1 and not isinstance(boundary.conditions["value"], list | tuple):
                keys["value"] *= dimension
            if len(keys["value"]) != dimension:
                raise InputError(f'value has {len(keys["value"])} entries; the model "{model}" needs {dimension}')
        self._handle = _core.elasticity(model, *stated)


def make_problem(physics: ScalarEquation | Elasticity, mesh: Mesh) -> Problem:
    """The weak form, for a mesh and its refinements. Collective."""
    return Problem._of(mesh._together(_core.make_problem, physics._handle, mesh._handle))


def make_mass(physics: ScalarEquation | Elasticity, mesh: Mesh) -> Problem:
    """The integral of capacity u v, or of density u . v, for modes and for evolve(). Collective."""
    return Problem._of(mesh._together(_core.make_mass, physics._handle, mesh._handle))


def stress(body: Elasticity, x: ArrayLike, i: int, j: int) -> Functional:
    """sigma_ij at a point, averaged over the cells that meet there."""
    return Functional._of(_core.stress(body._handle, point(x), i, j))


def von_mises(body: Elasticity, x: ArrayLike) -> Functional:
    """The von Mises stress at a point."""
    return Functional._of(_core.von_mises(body._handle, point(x)))


def stress_intensity(
    body: Elasticity, tip: ArrayLike, mode: Literal["opening", "sliding"] = "opening", radius: float | None = None
) -> Functional:
    """K_I or K_II at a crack tip in 2D, by an integral over the cells within `radius`, or half as far as is allowed."""
    return Functional._of(_core.stress_intensity(body._handle, point(tip), radius, mode))


def energy_release_rate(body: Elasticity, tip: ArrayLike, radius: float | None = None) -> Functional:
    """J at a crack tip in 2D."""
    return Functional._of(_core.energy_release_rate(body._handle, point(tip), radius))


def singular_coefficient(corner: ArrayLike, radius: float | None = None) -> Functional:
    """At a corner of a scalar problem in 2D, the factor of the leading singular term."""
    return Functional._of(_core.singular_coefficient(point(corner), radius))
