"""Meshes: from boxes, files and arrays, and their refinement."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lobatto import _core

from .elements import Shape, Wrapper
from .errors import InputError
from .formula import Floats, Formula, Integers, padded, point
from .mesh_data import Cells, Groups, mesh_data
from .runtime import Communicator, handle_of, together
from .tracing import Coefficient, formulas_of

Path = str | os.PathLike[str]


class Selection(NamedTuple):
    """The entities in any of some groups, and in none of those `excepted`. "*" is all that the context offers."""

    groups: Sequence[str | int] | str = "*"
    excepted: Sequence[str | int] | str = ()


#: A group by name or number, a list of them, or a Selection.
On = str | int | Sequence[str | int] | Selection


def selection(on: On) -> tuple[list[str], list[str]]:
    def names(groups: Any) -> list[str]:
        listed = list(groups) if isinstance(groups, list | tuple | set) else [groups]
        if not all(isinstance(group, str | int | np.integer) for group in listed):
            raise InputError(f"expected the names or numbers of groups, but found {on!r}; Mesh.with_group() makes one")
        return [str(group) for group in listed]

    return (names(on.groups), names(on.excepted)) if isinstance(on, Selection) else (names(on), [])


class Group(NamedTuple):
    """A named set of entities of one dimension. Its number is 0 if it has none."""

    name: str
    number: int
    dimension: int


class Mesh(Wrapper):
    """A conforming mesh, distributed over the ranks of a communicator. It never changes.

    `points` has a row of coordinates for each point. `cells` lists the points of each cell in Gmsh's order, and their
    number tells the shape; in the plane, five or more make a convex polygon. Or it maps shapes to such lists, which
    with a geometry of higher `order` go on to the further nodes. `groups` maps each name to the positions of cells, or
    to lists of the points of facets, edges or single points. Only the arrays of rank 0 are read. Collective.

    A rank holds its own cells, then as ghosts those that touch them. Its vertices, edges, faces and cells are numbered
    in one sequence of entities.
    """

    def __init__(
        self,
        points: ArrayLike | None,
        cells: Cells | None,
        groups: Groups | None = None,
        *,
        order: int = 1,
        comm: Communicator = "world",
    ) -> None:
        handle = handle_of(comm)
        data = mesh_data(points, cells, groups, order) if _core.rank(handle) == 0 else mesh_data(None, None, None, 1)
        self._handle = together(handle, _core.mesh_from_arrays, data, False, handle)

    @classmethod
    def distributed(
        cls,
        points: ArrayLike,
        cells: Cells,
        point_ids: ArrayLike,
        groups: Groups | None = None,
        *,
        order: int = 1,
        comm: Communicator = "world",
    ) -> Self:
        """Each rank gives the cells that it is to own, and a number for each point that is the same on all ranks."""
        data = mesh_data(points, cells, groups, order) | {"point_ids": np.asarray(point_ids).tolist()}
        return cls._of(together(handle_of(comm), _core.mesh_from_arrays, data, True, handle_of(comm)))

    def _together(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return together(self._handle.comm, function, *arguments)

    def _derived(self, function: Callable[..., Any], *arguments: Any) -> "Mesh":
        return Mesh._of(self._together(function, self._handle, *arguments))

    @property
    def dimension(self) -> int:
        """1, 2 or 3."""
        return self._handle.dimension

    @property
    def global_cell_count(self) -> int:
        """On all ranks together."""
        return self._handle.global_cell_count

    @property
    def owned_cell_count(self) -> int:
        """On this rank, without ghosts."""
        return self._handle.owned_cell_count

    @property
    def cell_count(self) -> int:
        """On this rank, with ghosts."""
        return self._handle.cell_count

    @property
    def entity_count(self) -> int:
        """On this rank, with ghosts."""
        return self.first_entity(self.dimension + 1)

    @property
    def groups(self) -> list[Group]:
        """The same on all ranks."""
        return [Group(*group) for group in self._handle.groups()]

    @property
    def points(self) -> Floats:
        """A row of coordinates for each local vertex."""
        return self._handle.centres(0, self.first_entity(1))[:, : self.dimension]

    @property
    def vertex_ids(self) -> Integers:
        """For each local vertex, its number on any number of ranks: in a mesh from arrays, its row in `points`."""
        return self._handle.vertex_ids()

    @property
    def cell_centres(self) -> Floats:
        """For each owned cell, the mean of its vertices."""
        first = self.first_entity(self.dimension)
        return self._handle.centres(first, first + self.owned_cell_count)[:, : self.dimension]

    @property
    def entity_centres(self) -> Floats:
        """For each local entity, the mean of its vertices."""
        return self._handle.centres(0, self.entity_count)[:, : self.dimension]

    def first_entity(self, dimension: int) -> int:
        """The entities of dimension d are range(first_entity(d), first_entity(d + 1))."""
        return self._handle.first_entity(dimension)

    def cell_shape(self, cell: int) -> Shape:
        """Of an owned or ghost cell."""
        return self._handle.cell_shape(cell)

    def cell_entities(self, cell: int) -> list[int]:
        """In the order of the reference cell: the vertices first, and the cell itself last."""
        return self._handle.cell_entities(cell)

    def entity_vertices(self, entity: int) -> list[int]:
        """As rows of `points`."""
        return self._handle.entity_vertices(entity)

    def map(self, cell: int, reference: ArrayLike) -> tuple[Floats, Floats]:
        """For points of a cell's reference cell: their positions [point, i], and dx_i/dxi_j as [point, i, j]."""
        positions, jacobians = self._handle.map(cell, padded(reference))
        d = self.dimension
        return positions[:, :d], jacobians.reshape(-1, 3, 3)[:, :d, :d]

    def select(self, on: On, dimension: int) -> NDArray[np.bool_]:
        """For each local entity, whether it has the dimension and is selected. Collective."""
        return np.array(self._together(_core.select, self._handle, selection(on), dimension), dtype=bool)

    def with_group(
        self,
        name: str,
        holds: str | Formula | Callable[[Floats], Any],
        among: Literal["cells", "boundary_facets", "interior_facets"] = "boundary_facets",
    ) -> "Mesh":
        """This mesh with one more group: the entities at all of whose vertices a condition holds. Collective."""
        test = Formula(holds) if isinstance(holds, str) else holds
        return self._derived(_core.with_group, name, among, lambda *x: bool(test(np.array(x))))

    def with_surfaces(self, surfaces: Mapping[On, Coefficient]) -> "Mesh":
        """This mesh, not yet refined, curved so that the facets of each key lie where its formula is 0. Collective."""
        return self._derived(_core.with_surfaces, [(selection(on), *formulas_of(f)) for on, f in surfaces.items()])

    def with_crack(self, facets: On) -> "Mesh":
        """This mesh, cut open along interior facets. Collective."""
        return self._derived(_core.with_crack, selection(facets))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self._handle.is_same(other._handle)

    def __hash__(self) -> int:
        return hash((self._handle.comm, self.global_cell_count))

    def __repr__(self) -> str:
        names = ", ".join(group.name or str(group.number) for group in self.groups) or "none"
        return f"<Mesh of {self.global_cell_count} cells in {self.dimension}D; groups: {names}>"


def box_mesh(
    shape: Shape = "triangle",
    divisions: int | Sequence[int] = 1,
    lower: ArrayLike = (0, 0, 0),
    upper: ArrayLike = (1, 1, 1),
    *,
    comm: Communicator = "world",
) -> Mesh:
    """A line, rectangle or brick, with the groups "xmin", "xmax", "ymin" and so on. Collective."""
    if np.asarray(divisions).dtype.kind not in "iu":
        raise InputError(f"the divisions are {divisions!r}; expected a whole number, or one for each axis")
    counts = np.atleast_1d(divisions).tolist() * (1 if np.ndim(divisions) else _core.reference_cell(shape)[0])
    return Mesh._of(
        together(handle_of(comm), _core.box_mesh, shape, counts, point(lower), point(upper), handle_of(comm))
    )


def read_mesh(file: Path, *, size: float = 0, tolerance: float = 1e-3, comm: Communicator = "world") -> Mesh:
    """Reads a mesh file, or has Gmsh mesh a .geo or CAD file. Collective.

    For Gmsh, `size` is that of the largest cell, and `tolerance` the relative error that the cells' departure from the
    surfaces may cause. What a reader does not honour becomes a warning.
    """
    mesh, notes = together(handle_of(comm), _core.read_mesh, os.fspath(file), size, tolerance, handle_of(comm))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Mesh._of(mesh)


def refine(mesh: Mesh, marked: int | ArrayLike | Callable[[int], bool] = 1) -> Mesh:
    """Subdivides all cells so many times. Or cuts the owned cells for which a mask or function holds. Collective."""
    if isinstance(marked, int | np.integer):
        return mesh._derived(_core.refine, marked)
    mask = np.array([bool(marked(c)) for c in range(mesh.owned_cell_count)] if callable(marked) else marked)
    if mask.shape != (mesh.owned_cell_count,) or (mask.size > 0 and mask.dtype != bool):
        raise InputError(f"expected True or False for each of the {mesh.owned_cell_count} owned cells")
    return mesh._derived(_core.refine_marked, mask.astype(int).tolist())


def split_side_nodes(mesh: Mesh) -> Mesh:
    """The mesh with polygons, and cells with hanging vertices, cut into triangles. Collective."""
    return mesh._derived(_core.split_side_nodes)


def triangulate_around(mesh: Mesh, points: ArrayLike) -> Mesh:
    """The mesh with the quadrilaterals at these vertices cut into triangles, as singular elements need. Collective."""
    return mesh._derived(_core.triangulate_around, padded(points))


def geometry_error(mesh: Mesh) -> float:
    """The relative error in energy to expect from the cells' departure from smooth surfaces. Collective."""
    return mesh._together(_core.geometry_error, mesh._handle)


def crack_tips(mesh: Mesh) -> Floats:
    """The ends of the slits of a 2D mesh, a row for each. Collective."""
    return mesh._together(_core.crack_tips, mesh._handle)[:, :2]


class Period(NamedTuple):
    """The facets `like`, turned by `angle` degrees about `axis` and then shifted, are the facets `on`."""

    on: On
    like: On
    angle: float = 0.0
    axis: ArrayLike = (0, 0, 1)


def periodic(mesh: Mesh, periods: Sequence[Period | tuple[On, On]]) -> Mesh:
    """The mesh with pairs of sides joined, for every problem on it and on its refinements. Collective."""
    listed = [Period(*period) for period in periods]
    return mesh._derived(_core.periodic, [(selection(p.on), selection(p.like), p.angle, point(p.axis)) for p in listed])
