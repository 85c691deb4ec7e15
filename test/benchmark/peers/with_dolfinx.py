"""Poisson on a box of tetrahedra in DOLFINx, by CG and BoomerAMG. Prints one line of JSON.

Usage: with_dolfinx.py P N. Compiling the forms is not timed.
"""

import json
import resource
import sys
import time
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

JIT = {"cffi_extra_compile_args": ["-O3", "-march=native"]}
AMG = {
    "strong_threshold": 0.25,
    "coarsen_type": "HMIS",
    "interp_type": "ext+i",
    "P_max": 4,
    "relax_type_down": "l1-Gauss-Seidel",
    "relax_type_up": "backward-l1-Gauss-Seidel",  # The same as SOR on one rank, and still definite on two.
    "no_CF": "true",
}


def main(p: int, n: int) -> None:
    comm = MPI.COMM_WORLD
    fem.FunctionSpace(mesh.create_unit_cube(comm, 2, 2, 2), ("Lagrange", p), jit_params=JIT)

    seconds = -time.perf_counter()
    cube = mesh.create_unit_cube(comm, n, n, n, mesh.CellType.tetrahedron)
    space = fem.FunctionSpace(cube, ("Lagrange", p), jit_params=JIT)
    cube.topology.create_connectivity(2, 3)
    boundary = fem.locate_dofs_topological(space, 2, mesh.exterior_facet_indices(cube.topology))
    zero = fem.dirichletbc(PETSc.ScalarType(0), boundary, space)
    seconds += time.perf_counter()

    x = ufl.SpatialCoordinate(cube)
    exact = ufl.exp(x[0] + x[1] + x[2])
    for k in range(3):
        exact *= ufl.sin(np.pi * x[k])
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    stiffness = fem.form(ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, jit_params=JIT)
    load = fem.form(-ufl.div(ufl.grad(exact)) * v * ufl.dx(degree=2 * p), jit_params=JIT)

    seconds -= time.perf_counter()
    matrix = fem.petsc.assemble_matrix(stiffness, bcs=[zero])
    matrix.assemble()
    b = fem.petsc.assemble_vector(load)
    b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    fem.petsc.set_bc(b, [zero])
    for key, value in AMG.items():
        PETSc.Options()["pc_hypre_boomeramg_" + key] = value
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    ksp.setTolerances(rtol=1e-8, max_it=500)
    ksp.getPC().setType("hypre")
    ksp.setFromOptions()
    solution = fem.Function(space)
    ksp.solve(b, solution.vector)
    solution.x.scatter_forward()
    seconds += time.perf_counter()
    peak = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    def energy(w: Any) -> float:
        integrand = ufl.inner(ufl.grad(w), ufl.grad(w)) * ufl.dx(cube, degree=2 * p + 2)
        return float(comm.allreduce(fem.assemble_scalar(fem.form(integrand, jit_params=JIT))))

    error = (energy(solution - exact) / energy(exact)) ** 0.5
    if comm.rank == 0:
        print(json.dumps({"seconds": seconds, "iterations": ksp.its, "peak_mib": peak, "error": error}))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
