"""Boundary value problems in weak form."""

from collections.abc import Callable, Sequence
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .elements import Wrapper
from .errors import InputError
from .field import Field
from .formula import padded
from .mesh import On, selection
from .tracing import Coefficient, Components, coefficients_of, sizes_of, trace_form

Form = Callable[..., Any]


class Problem(Wrapper):
    """Find u with the prescribed values, such that the integrals of flux . grad v + source v sum to 0 for every v.

    It names groups but holds no mesh. `components` is their number, or that of each of several fields, as (2, 1) for a
    velocity and a pressure. A form then takes a value and a gradient for each field, and returns the Terms of each.
    """

    _sizes: tuple[int, ...] = ()

    def __init__(self, components: Components = 1) -> None:
        self._sizes = sizes_of(components)
        self._handle = _core.Problem(sum(self._sizes))

    def _like(self, handle: Any) -> Self:
        result = self._of(handle)
        result._sizes = self._sizes
        return result

    def _check(self, field: Field) -> None:
        if not isinstance(field, Field):
            raise InputError(f"expected a Field, such as result.solution or solution.field, but found {type(field)}")
        if field.components != self.components:
            raise InputError(f"the field has {field.components} components, and the problem {self.components}")

    @property
    def components(self) -> int:
        """Of all its fields together."""
        return self._handle.components

    @property
    def is_linear(self) -> bool:
        """Whether tracing has found every term to be affine in u and grad u, so that one linear solve will do."""
        return self._handle.is_linear

    def _add(self, on: On, beside: On | None, form: Form, coefficients: Sequence[Coefficient], linear: bool) -> None:
        graph, terms = trace_form(form, self._sizes or (self.components,), coefficients)
        self._handle.add(graph, terms, selection(on), None if beside is None else selection(beside), linear)

    @overload
    def domain(self, form: Form, /, *, coefficients: Sequence[Coefficient] = (), linear: bool = False) -> None: ...

    @overload
    def domain(
        self, cells: On, form: Form, /, *, coefficients: Sequence[Coefficient] = (), linear: bool = False
    ) -> None: ...

    def domain(
        self, cells: Any, form: Any = None, /, *, coefficients: Sequence[Coefficient] = (), linear: bool = False
    ) -> None:
        """Adds the integral of form(x, u, grad_u), which returns Terms, over all cells or over some groups of them.

        The form is traced: it is called once, now, with formulas. It reads `coefficients` as x.coefficient(i).
        Linearity is found without `linear`, which only asks for an error if the form is not linear.
        """
        self._add("*" if form is None else cells, None, cells if form is None else form, coefficients, linear)

    def boundary(
        self,
        facets: On,
        form: Form,
        *,
        coefficients: Sequence[Coefficient] = (),
        linear: bool = False,
        beside: On = "*",
    ) -> None:
        """The same over boundary facets, where x.normal is the outward normal. `beside` keeps those of some cells."""
        self._add(facets, beside, form, coefficients, linear)

    def prescribe(self, facets: On, value: Coefficient | Sequence[Coefficient], component: int | None = None) -> None:
        """Prescribes one component, or else all. A list gives the components from that one, or the first, on.

        Where conditions meet, the later one holds.
        """
        values = coefficients_of(value)
        if not values or len(values) + (component or 0) > self.components:
            raise InputError(
                f"{len(values)} values are prescribed from component {component or 0} on, "
                f"but the problem has only 0 to {self.components - 1}"
            )
        for k, entry in enumerate(values):
            self._handle.prescribe(selection(facets), entry, component if len(values) == 1 else (component or 0) + k)

    def prescribe_symmetry(self, facets: On) -> None:
        """Prescribes u . n = 0 on plane facets, for a field with a component for each axis."""
        self._handle.prescribe_symmetry(selection(facets))

    def prescribe_zero_mean(self, component: int = 0) -> None:
        """Gives a component the mean 0 where the problem leaves its constant free, as for a pressure."""
        self._handle.prescribe_zero_mean(component)

    def prescribe_jump(self, facets: On, jump: float, component: int = 0) -> None:
        """On a periodic() mesh: a component on these facets is that on the facets joined to them, plus `jump`."""
        self._handle.prescribe_jump(selection(facets), jump, component)

    def set_vector(self, is_vector: bool) -> None:
        """Whether the first components are those of a vector, and so turn with a period that has an angle."""
        self._handle.set_vector(is_vector)

    def set_motions(self, motions: Sequence[tuple[str, ArrayLike, ArrayLike]]) -> None:
        """The motions u = offset + slope @ x that may cost no energy, each as (name, offset, slope).

        By default they are a constant in each component. Iterative solvers need a body's rotations too.
        """
        listed = [(name, np.ravel(offset).tolist(), padded(slope)) for name, offset, slope in motions]
        if any(len(offset) != self.components or len(slope) != self.components for _, offset, slope in listed):
            raise InputError(
                f"a motion needs an offset and a row of its slope for each of {self.components} components"
            )
        self._handle.set_motions(listed)

    def carry(self, field: Field) -> None:
        """Has adapt() and evolve() move a further field from mesh to mesh. It is then in result.problem.carried."""
        self._handle.carry(field._handle)

    @property
    def carried(self) -> list[Field]:
        """The fields that carry() was given, on the mesh that the problem has been moved to."""
        return [Field._of(handle) for handle in self._handle.carried()]
