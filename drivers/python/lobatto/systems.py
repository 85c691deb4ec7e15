"""Matrices and vectors, for solvers of your own."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .errors import InputError
from .field import Field
from .formula import Floats, Integers
from .problem import Problem
from .runtime import Mpi4pyComm, handle_of, together
from .solving import guess_of
from .space import Space


class PetscSystem:
    """A problem as a sparse system A x = b on its free unknowns; from a field, that of the Newton step. Collective.

    Each rank holds the rows in `owned_rows`, so on one rank the arrays are whole.
    """

    def __init__(self, problem: Problem, start: Space | Field) -> None:
        state = guess_of(problem, start)
        self._mesh = state.mesh
        self._handle = self._mesh._together(_core.petsc_system, problem._handle, state._handle)

    @property
    def size(self) -> int:
        """The number of rows on all ranks together."""
        return self._handle.extent()[2]

    @property
    def owned_rows(self) -> range:
        """Those of this rank."""
        return range(*self._handle.extent()[:2])

    @property
    def rhs(self) -> Floats:
        """This rank's rows of b."""
        return self._handle.rhs()

    @property
    def rows(self) -> Integers:
        """For each entry of Field.coefficients, its global row, or -1 if it is prescribed. Collective."""
        return self._mesh._together(_core.system_rows, self._handle)

    def index_set(self, field: str) -> Integers:
        """This rank's rows of one of several fields. Collective."""
        return self._mesh._together(_core.index_set, self._handle, field)

    def to_scipy(self) -> Any:
        """This rank's rows of A, as a scipy.sparse.csr_array."""
        from scipy.sparse import csr_array

        return csr_array(self._handle.csr(), shape=(len(self.owned_rows), self.size))

    def to_petsc4py(self, comm: Mpi4pyComm | None = None) -> tuple[Any, Any]:
        """Copies of A and b, as petsc4py's Mat and Vec. Name `comm` if the mesh has one from mpi4py. Collective."""
        from petsc4py import PETSc

        count = _core.rank_count(self._mesh._handle.comm)
        ranks: Any = comm or (PETSc.COMM_WORLD if count > 1 else PETSc.COMM_SELF)
        if ranks.size != count:
            raise InputError(f"the mesh is on {count} ranks, and `comm` has {ranks.size}; give that of the mesh")
        values, columns, starts = self._handle.csr()
        sizes = (len(self.owned_rows), self.size)
        csr = (starts.astype(PETSc.IntType), columns.astype(PETSc.IntType), values)
        matrix = PETSc.Mat().createAIJ((sizes, sizes), csr=csr, comm=ranks)
        rhs = matrix.createVecLeft()
        rhs.setArray(self.rhs)
        return matrix, rhs

    def field(self, x: ArrayLike) -> Field:
        """The field that this rank's rows of a solution stand for, with the prescribed values. Collective."""
        values = np.ascontiguousarray(getattr(x, "array_r", x), dtype=float).ravel()
        return Field._of(self._mesh._together(_core.system_field, self._handle, values))


class CellSystem(NamedTuple):
    """A cell's tangent and residual, by [shape function * components + component]."""

    matrix: Floats
    residual: Floats


class Assembler:
    """Integrates a problem's terms cell by cell, those on boundary facets included. Making one is collective."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._zero = Field(space, problem.components)
        self._handle = space.mesh._together(_core.assembler, problem._handle, space._handle)

    def system(self, cell: int, state: Field | None = None) -> CellSystem:
        """Linearised at a field of the space, or else at zero, where the residual is minus the load."""
        field = (state or self._zero)._handle
        matrix, residual = together(handle_of("self"), _core.cell_system, self._handle, cell, field)
        return CellSystem(matrix.T, residual)


def residual(problem: Problem, state: Field) -> Floats:
    """The weak form at a field with each mode as v, laid out as its coefficients. Collective."""
    problem._check(state)
    return state.mesh._together(_core.residual, problem._handle, state._handle)
