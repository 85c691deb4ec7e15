"""The 2D problems of benchmark_adapt in NGSolve, which has no hp-adaptivity: bisection at one degree, steered by the
recovered flux, until the true error meets the tolerance. The time leaves out the measuring of that error."""

import argparse
import json
import resource
import time
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
L_SHAPE = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]


def exact_solution(name: str) -> tuple[Any, Any]:
    """The function and its gradient."""
    x, y = ng.x, ng.y
    if name == "lshape":
        angle = ng.atan2(-y - x, y - x) + 0.75 * np.pi  # From 0 to 3 pi / 2.
        u = (x * x + y * y) ** (1 / 3) * ng.sin(2 * angle / 3)
        return u, 2 / 3 * (x * x + y * y) ** (-1 / 6) * ng.CF((-ng.sin(angle / 3), ng.cos(angle / 3)))
    if name == "wave":
        u = ng.atan(20 * (ng.sqrt((x + 0.05) ** 2 + (y + 0.05) ** 2) - 0.7))
    else:
        u = ng.exp(-1000 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))
    return u, ng.CF((u.Diff(x), u.Diff(y)))


def polygon(corners: list[tuple[int, int]], size: float) -> Any:
    geometry = SplineGeometry()
    points = [geometry.AppendPoint(*corner) for corner in corners]
    for start, end in zip(points, points[1:] + points[:1], strict=True):
        geometry.Append(["line", start, end], bc="wall")
    return ng.Mesh(geometry.GenerateMesh(maxh=size))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", choices=["lshape", "wave", "peak"])
    parser.add_argument("p", type=int)
    parser.add_argument("threads", type=int)
    parser.add_argument("--tolerance", type=float, default=1e-6)
    args = parser.parse_args()

    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(args.threads)
    ng.SetHeapSize(10_000_000)
    is_corner = args.problem == "lshape"
    mesh = polygon(L_SHAPE, 1) if is_corner else polygon(SQUARE, 0.5)
    exact, slope = exact_solution(args.problem)
    load = ng.CF(0) if is_corner else (-exact.Diff(ng.x).Diff(ng.x) - exact.Diff(ng.y).Diff(ng.y)).Compile()

    seconds, steps = 0.0, 0
    with ng.TaskManager():
        while True:
            start = time.perf_counter()
            space = ng.H1(mesh, order=args.p, dirichlet="wall")
            u, v = space.TnT()
            a = ng.BilinearForm(ng.Grad(u) * ng.Grad(v) * ng.dx, condense=True, symmetric=True).Assemble()
            f = ng.LinearForm(space)
            f += load * v * ng.dx
            f.Assemble()
            solution = ng.GridFunction(space)
            solution.Set(exact, ng.BND)
            f.vec.data += a.harmonic_extension_trans * f.vec
            inverse = a.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
            solution.vec.data += inverse * (f.vec - a.mat * solution.vec)
            solution.vec.data += a.harmonic_extension * solution.vec
            solution.vec.data += a.inner_solve * f.vec
            flux = ng.GridFunction(ng.HDiv(mesh, order=args.p - 1))
            flux.Set(ng.Grad(solution))
            jump = flux - ng.Grad(solution)
            indicators = ng.Integrate(jump * jump, mesh, order=2 * args.p - 2, element_wise=True).NumPy()
            seconds += time.perf_counter() - start
            steps += 1

            miss = slope - ng.Grad(solution)
            squares = ng.Integrate(ng.CF((miss * miss, slope * slope)), mesh, order=2 * args.p + 12)
            error = (squares[0] / squares[1]) ** 0.5
            if error <= args.tolerance or seconds > 30:
                break
            start = time.perf_counter()
            mesh.ngmesh.Elements2D().NumPy()["refine"] = indicators > 0.01 * indicators.max()
            mesh.Refine()
            seconds += time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"dofs": space.ndof, "seconds": seconds, "steps": steps, "peak_mib": peak, "error": error}))


if __name__ == "__main__":
    main()
