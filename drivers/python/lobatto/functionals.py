"""Outputs: single numbers of a solution, which may also be the goal of an adaptive run."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from lobatto import _core

from .elements import Wrapper
from .field import Field
from .formula import point
from .mesh import On, selection
from .problem import Problem
from .tracing import Coefficient, Components, trace_density

Density = Callable[..., Any]


class Functional(Wrapper):
    """An output J(u) of a problem. Like a problem it holds no mesh. Outputs may be added, subtracted and scaled."""

    def __call__(self, problem: Problem, u: Field) -> float:
        """Its value, on every rank. After adapt(), give it result.problem and result.solution. Collective."""
        problem._check(u)
        return u.mesh._together(_core.evaluate_functional, self._handle, problem._handle, u._handle)

    def __add__(self, other: "Functional") -> "Functional":
        if not isinstance(other, Functional):
            return NotImplemented
        return Functional._of(_core.weighted_sum([(1.0, self._handle), (1.0, other._handle)]))

    def __sub__(self, other: "Functional") -> "Functional":
        return self + -other

    def __mul__(self, factor: float) -> "Functional":
        return Functional._of(_core.weighted_sum([(float(factor), self._handle)]))

    __rmul__ = __mul__

    def __neg__(self) -> "Functional":
        return -1.0 * self


def at_point(
    x: ArrayLike, g: Density, components: Components = 1, coefficients: Sequence[Coefficient] = ()
) -> Functional:
    """g(x, u, grad_u) at a point, averaged over the cells that meet there. g is traced, as a weak form is."""
    return Functional._of(_core.at_point(point(x), *trace_density(g, components, coefficients)))


def over_cells(
    cells: On, g: Density, components: Components = 1, coefficients: Sequence[Coefficient] = ()
) -> Functional:
    """The integral of g(x, u, grad_u) over cells."""
    return Functional._of(_core.integral(selection(cells), False, *trace_density(g, components, coefficients)))


def over_facets(
    facets: On, g: Density, components: Components = 1, coefficients: Sequence[Coefficient] = ()
) -> Functional:
    """The integral of g(x, u, grad_u) over boundary facets, where x.normal is the outward normal."""
    return Functional._of(_core.integral(selection(facets), True, *trace_density(g, components, coefficients)))


def point_value(x: ArrayLike, component: int = 0) -> Functional:
    """One component at a point."""
    return Functional._of(_core.point_value(point(x), component))


def point_gradient(x: ArrayLike, axis: int, component: int = 0) -> Functional:
    """The derivative of one component along an axis, averaged over the cells that meet at the point."""
    return Functional._of(_core.point_gradient(point(x), axis, component))


def cell_integral(cells: On = "*", component: int = 0) -> Functional:
    """The integral of one component over cells."""
    return Functional._of(_core.cell_integral(selection(cells), component))


def facet_integral(facets: On, component: int = 0) -> Functional:
    """The integral of one component over facets."""
    return Functional._of(_core.facet_integral(selection(facets), component))


def boundary_flux(facets: On, component: int = 0) -> Functional:
    """The integral of flux . n. It is taken from the residual where u is prescribed, so it balances the sources."""
    return Functional._of(_core.boundary_flux(selection(facets), component))


def reaction(facets: On, component: int = 0) -> Functional:
    """The force of the supports on these facets, edges or points."""
    return Functional._of(_core.reaction(selection(facets), component))
