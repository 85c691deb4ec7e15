"""Fields: the functions in a space."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .elements import Wrapper
from .errors import InputError
from .formula import Floats, is_position, node, padded
from .mesh import Mesh
from .space import Space
from .tensors import tensor
from .tracing import Coefficient, coefficients_of


class Field(Wrapper):
    """A function in a space, with one or more components. A new one is zero.

    Call it with a point, or with an array that has a row for each. In a weak form, call it with x.
    """

    def __init__(self, space: Space, components: int | None = None) -> None:
        count = components if components is not None else sum(field.components for field in space.fields) or 1
        self._handle = _core.Field(space._handle, count)

    @property
    def space(self) -> Space:
        """That in which it lies."""
        return Space._of(self._handle.space())

    @property
    def mesh(self) -> Mesh:
        """That of its space."""
        return self.space.mesh

    @property
    def components(self) -> int:
        """Of all its fields together."""
        return self._handle.components

    @property
    def coefficients(self) -> Floats:
        """Those on this rank: [mode * components + component], or see index(). After writing, call update_ghosts()."""
        return self._handle.coefficients()

    @coefficients.setter
    def coefficients(self, values: ArrayLike) -> None:
        self._handle.coefficients()[:] = values

    def index(self, entity: int, component: int = 0) -> list[int]:
        """The places in `coefficients` of a component's modes on a local entity."""
        return self._handle.index(entity, component)

    def update_ghosts(self) -> None:
        """Gives the coefficients of ghost modes the values of their owners. Collective."""
        self.mesh._together(_core.update_ghosts, self._handle)

    def copy(self) -> "Field":
        """A field with coefficients of its own."""
        return Field._of(self._handle.copy())

    def _chosen(self, component: int | str | None) -> int | slice:
        if component is None:
            return slice(None) if self.components > 1 else 0
        if not isinstance(component, str):
            if not 0 <= component < self.components:
                raise InputError(f"component {component} is asked of a field that has {self.components}")
            return component
        first = 0
        for name, size, *_ in self.space.fields:
            if name == component:
                return slice(first, first + size) if size > 1 else first
            first += size
        raise InputError(
            f"there is no field '{component}'; the space has {[field.name for field in self.space.fields]}"
        )

    def _at(self, points: ArrayLike) -> tuple[Floats, Floats]:
        mesh, given = self.mesh, np.asarray(points, dtype=float)
        if given.shape == (0,) or (mesh.dimension == 1 and given.ndim < 2):
            given = given[..., None]
        if given.size > 0 and (given.ndim == 0 or given.shape[-1] < mesh.dimension):
            raise InputError(
                f"points have the shape {given.shape}; expected a row of {mesh.dimension} numbers for each"
            )
        values, gradients = mesh._together(_core.sample_points, self._handle, padded(given))
        shape = (*given.shape[:-1], self.components)
        return values.reshape(shape), gradients.reshape(*shape, 3)[..., : mesh.dimension]

    def __call__(self, points: ArrayLike, component: int | str | None = None) -> Any:
        """The values [point] or [point, component]; or those of one component, or of one field by its name.

        They are averaged over the cells that meet at a point. Collective, but each rank may give its own points.
        """
        chosen = self._chosen(component)
        if is_position(points):
            return tensor([node("datum", self, c, None) for c in range(self.components)])[chosen]
        return self._at(points)[0][..., chosen][()]

    def gradient(self, points: ArrayLike, component: int | str | None = None) -> Any:
        """As a call of the field, with one more axis for the direction."""
        chosen = self._chosen(component)
        if is_position(points):
            return tensor([[node("datum", self, c, k) for k in range(3)] for c in range(self.components)])[chosen]
        return self._at(points)[1][..., chosen, :]

    def sample(self, cell: int, reference: ArrayLike) -> tuple[Floats, Floats]:
        """At points of a cell's reference cell: the values [point, component], and the gradients. Not collective."""
        values, gradients = self._handle.sample(cell, padded(reference))
        d = self.mesh.dimension
        return values.reshape(-1, self.components), gradients.reshape(-1, self.components, 3)[..., :d]

    def _coefficient(self, component: int) -> Any:
        return _core.field_coefficient(self._handle, component)

    def __repr__(self) -> str:
        return f"<Field of {self.components} component{'s' * (self.components > 1)} in {self.space}>"


def interpolate(space: Space, function: Field | Coefficient | list[Coefficient]) -> Field:
    """The field that matches a function, or one for each component, or a field on the same mesh. Collective."""
    if isinstance(function, Field):
        return Field._of(space.mesh._together(_core.interpolate_field, space._handle, function._handle))
    return Field._of(space.mesh._together(_core.interpolate, space._handle, coefficients_of(function)))


def transfer(field: Field, space: Space) -> Field:
    """The field in a space on any mesh of the same region: refined, coarsened or unrelated. Collective."""
    return Field._of(space.mesh._together(_core.transfer, field._handle, space._handle))


def cell_field(mesh: Mesh, values: ArrayLike) -> Field:
    """The field that is constant in each cell, from a value or a row for each owned cell. Collective."""
    given = np.asarray(values, dtype=float)
    count = given.shape[1] if given.ndim > 1 else 1
    return Field._of(mesh._together(_core.cell_field, mesh._handle, given.ravel().tolist(), count))
