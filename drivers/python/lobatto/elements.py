"""Reference cells, quadrature and shape functions. None of this needs a mesh or MPI."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .formula import POSITION, Floats, padded, scalar

Shape = Literal["point", "line", "triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"]
Family = Literal["szabo-babuska", "orthogonal", "lagrange", "lagrange-equispaced"]
Polynomials = Literal["trunk", "tensor", "mid-edge"]
Singular = Literal["none", "semi-radial", "quarter-point", "power", "collapsed"]


class Wrapper:
    """Stands for an object of the C++ library."""

    _handle: Any

    @classmethod
    def _of(cls, handle: Any) -> Self:
        self = cls.__new__(cls)
        self._handle = handle
        return self


class Quadrature(NamedTuple):
    """Points of a reference cell, a row of three coordinates for each, and weights that sum to its measure."""

    points: Floats
    weights: Floats


class Tabulation(NamedTuple):
    """Shape functions at points."""

    values: Floats  #: [point, function]
    derivatives: Floats  #: [axis, point, function], by the reference coordinates

    @classmethod
    def _of(cls, columns: Floats, dimension: int) -> Self:
        table = columns.T.reshape(1 + dimension, columns.shape[1] // (1 + dimension), len(columns))
        return cls(table[0], table[1:])


class ModeSet(NamedTuple):
    """The modes of an entity that exceed none of the degrees `along` its directions, nor in their sum the `total`."""

    along: Sequence[int]
    total: int


@dataclass(frozen=True)
class ReferenceCell:
    """A shape's vertices, and its entities: vertices, edges, faces and last the cell, each by its vertices."""

    dimension: int
    measure: float
    vertices: Floats
    entities: list[list[int]]


class Design(Wrapper):
    """Your own choices in the making of elements, for Space(..., design=...).

    `nodes` maps a shape and a degree to the nodes inside every such entity, for a Lagrange family. With `product`,
    those in triangles and tetrahedra get Okabe and Kikuchi's functions. `radial` lists functions of r for "power"
    elements. With `wachspress`, a quadrilateral with side nodes is Dasgupta's element, and not Hughes's.
    """

    def __init__(
        self,
        *,
        nodes: Mapping[tuple[Shape, int], ArrayLike] | None = None,
        product: bool = False,
        radial: Sequence[Callable[[Any], Any]] = (),
        wachspress: bool = False,
    ) -> None:
        placed = [
            (shape, degree, padded(points), product and shape in ("triangle", "tetrahedron"))
            for (shape, degree), points in (nodes or {}).items()
        ]
        self._handle = _core.design(placed, [scalar(f(POSITION[0]))._compiled() for f in radial], wachspress)


class Element(Wrapper):
    """The shape functions of one cell, with one degree, or one for each entity of reference_cell(shape).

    A singular element varies as r^exponent near its vertex `apex`.
    """

    def __init__(
        self,
        shape: Shape,
        degree: int | Sequence[int],
        family: Family = "szabo-babuska",
        polynomials: Polynomials = "trunk",
        *,
        singular: Singular = "none",
        apex: int = 0,
        exponent: float = 1.0,
        design: Design | None = None,
    ) -> None:
        options = {"family": family, "polynomials": polynomials, "singular": singular, "apex": apex}
        options |= {"exponent": exponent, "design": design and design._handle}  # type: ignore[dict-item]
        self._handle = _core.element(shape, np.atleast_1d(degree).tolist(), options)

    @property
    def shape(self) -> Shape:
        """That of its cell."""
        return self._handle.shape

    @property
    def degrees(self) -> list[int]:
        """By entity of the reference cell."""
        return self._handle.degrees


class Polygon(Wrapper):
    """Dasgupta's element on a convex polygon. A side node is the number of a side, and a fraction of the way along."""

    def __init__(self, corners: ArrayLike, side_nodes: Sequence[tuple[int, float]] = ()) -> None:
        self._handle = _core.polygon(padded(corners), list(side_nodes))

    def tabulate(self, points: ArrayLike) -> Tabulation:
        """The functions of the corners, then of the side nodes, at points of the plane."""
        return Tabulation._of(self._handle.tabulate(padded(points)), 2)

    def rule(self, degree: int) -> Quadrature:
        """A rule that is exact to the degree, and integrates the functions' gradients to round-off."""
        return Quadrature(*self._handle.rule(degree))


def uniform_element(
    shape: Shape, degree: int, family: Family = "szabo-babuska", polynomials: Polynomials = "trunk"
) -> Element:
    """The element with one degree on all of its entities."""
    return Element(shape, degree, family, polynomials)


def reference_cell(shape: Shape) -> ReferenceCell:
    """Its vertices are in Gmsh's order, on corners of the unit cube."""
    return ReferenceCell(*_core.reference_cell(shape))


def quadrature(shape: Shape, degree: int) -> Quadrature:
    """The cheapest known rule with positive weights and interior points that is exact to the degree."""
    return Quadrature(*_core.quadrature(shape, degree))


def named_quadrature(name: str) -> Quadrature:
    """A classical rule, such as "triangle-13"."""
    return Quadrature(*_core.named_quadrature(name))


def tabulate(element: Element, points: ArrayLike) -> Tabulation:
    """The shape functions, entity by entity, at points of the reference cell."""
    return Tabulation._of(element._handle.tabulate(padded(points)), reference_cell(element.shape).dimension)


def nodes(element: Element) -> Floats:
    """The point of the reference cell at which each function of a nodal element is 1."""
    return element._handle.nodes()


def mode_set(shape: Shape, degrees: Sequence[int], polynomials: Polynomials = "trunk") -> ModeSet:
    """The set with a degree for each direction of a shape."""
    return ModeSet(*_core.mode_set(shape, [*degrees, 1, 1][:3], polynomials))
