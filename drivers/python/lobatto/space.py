"""Spaces: a mesh with a polynomial degree on every edge, face and cell."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .elements import Design, Element, Family, ModeSet, Polynomials, Singular, Wrapper
from .errors import InputError
from .formula import Floats, Integers, point
from .mesh import Mesh


class Singularity(NamedTuple):
    """A vertex near which u ~ r^exponent."""

    at: ArrayLike
    exponent: float = 0.5


class FieldOptions(NamedTuple):
    """One of several fields in a space. Its degree is that of the space, less `lower_by`."""

    name: str
    components: int = 1
    lower_by: int = 0
    continuity: Literal["continuous", "discontinuous", "constant"] = "continuous"


class SpaceOptions(TypedDict, total=False):
    """All that defines a space beside its mesh and degrees."""

    family: Family
    polynomials: Polynomials
    singular: Singular
    singularities: Sequence[Singularity]
    design: Design | None
    fields: Sequence[FieldOptions]


def _options(given: SpaceOptions) -> dict[str, Any]:
    design = given.get("design")
    return {
        **given,
        "design": design and design._handle,
        "singularities": [(point(at), exponent) for at, exponent in given.get("singularities", ())],
        "fields": [FieldOptions(*field) for field in given.get("fields", ())],
    }


def _whole(degrees: ArrayLike) -> list[int]:
    array = np.asarray(degrees)
    if array.ndim != 1 or np.any(array != np.round(array)):
        raise InputError(f"the degrees are {array}; expected whole numbers")
    return array.astype(int).tolist()


def _sets(sets: ModeSet | Sequence[ModeSet], count: int) -> list[tuple[list[int], int]]:
    return [([*along, 1, 1][:3], total) for along, total in ([sets] * count if isinstance(sets, ModeSet) else sets)]


class Space(Wrapper):
    """The continuous functions on a mesh with a degree on every edge, face and cell. It never changes. Collective.

    `degree` is one for all; or a function of a cell's centre, where an edge or face takes the least of its cells; or an
    array with one for each local entity, where faces and cells rise to the degree of their edges.
    """

    def __init__(
        self, mesh: Mesh, degree: int | ArrayLike | Callable[[Floats], int], **options: Unpack[SpaceOptions]
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"expected a Mesh, such as lb.read_mesh(file), but found {mesh!r}")
        degrees: Any = [degree(x) for x in mesh.cell_centres] if callable(degree) else degree
        if np.ndim(degrees) == 0:
            self._handle = mesh._together(_core.uniform_space, mesh._handle, *_whole([degrees]), _options(options))
        else:
            arguments = mesh._handle, _whole(degrees), callable(degree), _options(options)
            self._handle = mesh._together(_core.space_of_degrees, *arguments)

    @classmethod
    def from_cell_degrees(cls, mesh: Mesh, degrees: ArrayLike, **options: Unpack[SpaceOptions]) -> Self:
        """From a degree for each owned cell. An edge or face takes the least degree of its cells."""
        return cls._of(mesh._together(_core.space_of_degrees, mesh._handle, _whole(degrees), True, _options(options)))

    @classmethod
    def from_cell_modes(cls, mesh: Mesh, sets: ModeSet | Sequence[ModeSet], **options: Unpack[SpaceOptions]) -> Self:
        """With a degree for each direction: from a mode_set() for all or each owned cell, by its reference axes."""
        listed = _sets(sets, mesh.owned_cell_count)
        return cls._of(mesh._together(_core.space_of_modes, mesh._handle, listed, True, _options(options)))

    @classmethod
    def from_entity_modes(cls, mesh: Mesh, sets: Sequence[ModeSet], **options: Unpack[SpaceOptions]) -> Self:
        """From a set of modes for each local entity. Every choice gives a continuous space."""
        listed = _sets(sets, mesh.entity_count)
        return cls._of(mesh._together(_core.space_of_modes, mesh._handle, listed, False, _options(options)))

    @property
    def mesh(self) -> Mesh:
        """That on which it is built."""
        return Mesh._of(self._handle.mesh())

    @property
    def fields(self) -> list[FieldOptions]:
        """Empty, unless it was made with several fields."""
        return [FieldOptions(*field) for field in self._handle.fields()]

    @property
    def degrees(self) -> Integers:
        """For each local entity, the highest degree on it or its boundary, in any direction."""
        return self._handle.degrees()

    @property
    def cell_degrees(self) -> Integers:
        """For each owned cell."""
        mesh = self.mesh
        return self.degrees[mesh.first_entity(mesh.dimension) :][: mesh.owned_cell_count]

    @property
    def mode_sets(self) -> list[ModeSet]:
        """For each local entity, the modes that it has."""
        return [ModeSet(*entry) for entry in self._handle.mode_sets()]

    @property
    def global_mode_count(self) -> int:
        """The number of basis functions, on all ranks together."""
        return self._handle.global_mode_count

    @property
    def mode_count(self) -> int:
        """The number of basis functions on this rank, with ghosts."""
        return self._handle.mode_count

    def element(self, cell: int) -> Element:
        """What tabulate() needs to give the shape functions of an owned or ghost cell."""
        return Element._of(self._handle.element(cell))

    def cell_modes(self, cell: int) -> list[int]:
        """The mode of each shape function of element(cell)."""
        return self._handle.cell_modes(cell)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self._handle.is_same(other._handle)

    def __hash__(self) -> int:
        return hash((self.mesh, self.global_mode_count))

    def __repr__(self) -> str:
        return f"<Space of {self.global_mode_count} modes on {self.mesh.global_cell_count} cells>"
