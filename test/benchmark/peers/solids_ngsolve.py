"""Solids in NGSolve: solids_ngsolve.py PROBLEM METHOD TOLERANCE THREADS. Prints a line of JSON.

PROBLEM is one of ../cases: fichera, cube, angle or vessel. Every METHOD stops on the true error.
  graded    The singular edges are named. Each step grades them once more and raises the degree. Only the last is timed.
  bisect    Degree 4, on a mesh that is refined by the recovered flux.
  uniform   The degree rises on one curved mesh;
  finer     or on one with cells of half the size.
"""

import json
import math
import resource
import sys
import time
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ

ENERGY = {"fichera": 0.39796885, "cube": 1.5409214, "angle": 338.505}
MOST_SECONDS = 30  # No step is begun after this.


def fichera() -> tuple[Any, list[Any], float]:
    """The body, its singular places and the size of its cells."""
    body = occ.Box((-1, -1, -1), (1, 1, 1)) - occ.Box((0, 0, 0), (1, 1, 1))
    body.faces.name = "held"
    edges = [edge for edge in body.edges if sum(abs(c) < 1e-9 for c in edge.center) == 2]
    return body, edges + [vertex for vertex in body.vertices if sum(abs(c) < 1e-9 for c in vertex.p) >= 2], 1


def cube() -> tuple[Any, list[Any], float]:
    body = occ.Box((0, 0, 0), (1, 1, 1))
    body.faces.Min(occ.X).name = "held"
    return body, [*body.faces.Min(occ.X).edges, *body.faces.Min(occ.X).vertices], 0.5


def angle() -> tuple[Any, list[Any], float]:
    body = occ.Box((0, 0, 0), (80, 50, 8)) + occ.Box((0, 0, 0), (8, 50, 70))
    holes = [("held", (60, 12, -1), occ.Z, 4.5), ("held", (60, 38, -1), occ.Z, 4.5), ("pin", (-1, 25, 52), occ.X, 8)]
    for name, place, axis, radius in holes:
        hole = occ.Cylinder(place, axis, radius, 10)
        hole.faces.name = name
        body -= hole
    return body, [], 15


def vessel() -> tuple[Any, list[Any], float]:
    bore, octant = occ.Sphere((0, 0, 0), 50), occ.Box((0, 0, 0), (200, 200, 200))
    bore.faces.name = "bore"
    for name, axis in zip("xyz", [occ.X, occ.Y, occ.Z], strict=True):
        octant.faces.Min(axis).name = name
    return (occ.Sphere((0, 0, 0), 100) - bore) * octant, [], 50


def make_mesh(problem: str, method: str) -> Any:
    body, singular, size = {"fichera": fichera, "cube": cube, "angle": angle, "vessel": vessel}[problem]()
    for entity in singular if method == "graded" else []:
        entity.hpref = 1
    size /= 2 if method == "finer" else 1
    return ng.Mesh(occ.OCCGeometry(body).GenerateMesh(maxh=size, curvaturesafety=1.3))


def flux(problem: str, w: Any) -> Any:
    if problem == "fichera":
        return ng.Grad(w)
    strain = ng.Sym(ng.Grad(w))
    return (1 if problem == "cube" else 210e3) / 1.3 * (strain + 0.3 / 0.4 * ng.Trace(strain) * ng.Id(3))


def load_on(problem: str, v: Any) -> Any:
    if problem == "vessel":
        return -100 * ng.specialcf.normal(3) * v * ng.ds("bore")
    if problem == "angle":
        return -1000 / (2 * math.pi * 8 * 8) * v[0] * ng.ds("pin")
    return (v if problem == "fichera" else -v[2]) * ng.dx


def solve(problem: str, mesh: Any, degree: int) -> tuple[Any, float]:
    """The solution and its energy."""
    held = {f"dirichlet{axis}": axis for axis in "xyz"} if problem == "vessel" else {"dirichlet": "held"}
    space = (ng.H1 if problem == "fichera" else ng.VectorH1)(mesh, order=degree, **held)
    u, v = space.TnT()
    a = ng.BilinearForm(ng.InnerProduct(flux(problem, u), ng.Grad(v)).Compile() * ng.dx, condense=True, symmetric=True)
    bddc = ng.Preconditioner(a, "bddc", inverse="sparsecholesky")
    a.Assemble()
    f = ng.LinearForm(load_on(problem, v)).Assemble()
    solution, load = ng.GridFunction(space), f.vec.CreateVector()
    load.data = f.vec + a.harmonic_extension_trans * f.vec
    tolerance = 1e-7 if problem == "vessel" else 1e-5
    solution.vec.data = ng.solvers.CGSolver(a.mat, bddc.mat, tol=tolerance, maxiter=2000) * load
    solution.vec.data += a.harmonic_extension * solution.vec
    solution.vec.data += a.inner_solve * f.vec
    return solution, ng.InnerProduct(f.vec, solution.vec)


def vessel_error(solution: Any) -> float:
    """The worse of the hoop stress at a point of the bore, and the largest von Mises stress on the bore."""
    mesh, stress = solution.space.mesh, flux("vessel", solution)
    deviator = stress - ng.Trace(stress) / 3 * ng.Id(3)
    rule = ng.IntegrationRule([(i / 6, j / 6) for i in range(7) for j in range(7 - i)], [1] * 28)
    mises = ng.BoundaryFromVolumeCF(ng.sqrt(1.5 * ng.InnerProduct(deviator, deviator)))
    peak = np.max(mises(mesh.MapToAllElements(rule, mesh.Boundaries("bore"))))
    return float(max(abs(peak * 7 / 1200 - 1), abs(stress[1, 1](mesh(50 + 1e-6, 1e-6, 1e-6)) * 7 / 500 - 1)))


def bisect(problem: str, solution: Any) -> None:
    mesh, whole = solution.space.mesh, flux(problem, solution)
    recovered = ng.GridFunction(ng.HDiv(mesh, order=3))
    indicators = np.zeros(mesh.ne)
    for row in [whole] if whole.dim == 3 else [whole[i, :] for i in range(3)]:
        recovered.Set(row)
        indicators += ng.Integrate((recovered - row) ** 2, mesh, order=6, element_wise=True).NumPy()
    mesh.ngmesh.Elements3D().NumPy()["refine"] = indicators > 0.05 * indicators.max()
    mesh.Refine()


def main() -> None:
    problem, method, tolerance = sys.argv[1], sys.argv[2], float(sys.argv[3])
    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(int(sys.argv[4]))
    ng.SetHeapSize(200_000_000)
    mesh, steps, start = make_mesh(problem, method), 0, time.perf_counter()
    with ng.TaskManager():
        while True:
            steps += 1
            if method == "graded":
                mesh = make_mesh(problem, method)
                start = time.perf_counter()
                mesh.RefineHP(steps, 0.2)
            elif method != "bisect":
                mesh.Curve(steps + 1)
            solution, energy = solve(problem, mesh, 4 if method == "bisect" else steps + 1)
            seconds, dofs = time.perf_counter() - start, solution.space.FreeDofs().NumSet()
            error = vessel_error(solution) if problem == "vessel" else math.sqrt(abs(1 - energy / ENERGY[problem]))
            print(dofs, energy, error, seconds, file=sys.stderr)
            if error <= tolerance or seconds > MOST_SECONDS:
                break
            if method == "bisect":
                bisect(problem, solution)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    figures = {"dofs": dofs, "steps": steps, "seconds": seconds, "error": error, "peak_mib": peak}
    print(json.dumps(figures | {"reached": bool(error <= tolerance)}))


if __name__ == "__main__":
    main()
