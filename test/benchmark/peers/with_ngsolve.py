"""The problems of benchmark_solve in NGSolve. Prints one line of JSON."""

import argparse
import json
import resource
import time
from typing import Any

import ngsolve as ng
from netgen.read_gmsh import ReadGmsh
from ngsolve.krylovspace import CGSolver

# The preconditioner and its flags, then those of the space.
SOLVERS: dict[str, tuple[str, dict[str, Any], dict[str, Any]]] = {
    "bddc-cholesky": ("bddc", {"inverse": "sparsecholesky"}, {}),
    "bddc-amg": ("bddc", {"coarsetype": "h1amg"}, {}),
    "bddc-vertices-cholesky": ("bddc", {"inverse": "sparsecholesky"}, {"wb_withedges": False}),
    "bddc-vertices-amg": ("bddc", {"coarsetype": "h1amg"}, {"wb_withedges": False}),
    "multigrid": ("multigrid", {"inverse": "sparsecholesky"}, {}),
    "jacobi": ("local", {}, {}),
    "cholesky": ("", {}, {}),
}


def gradient(f: Any, dimension: int) -> Any:
    return ng.CF(tuple(f.Diff(axis) for axis in (ng.x, ng.y, ng.z)[:dimension]))


def divergence(flux: list[Any]) -> Any:
    return sum(part.Diff(axis) for part, axis in zip(flux, (ng.x, ng.y, ng.z), strict=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh")
    parser.add_argument("p", type=int)
    parser.add_argument("problem", choices=["poisson", "variable", "elasticity"])
    parser.add_argument("solver", choices=SOLVERS)
    parser.add_argument("threads", type=int)
    args = parser.parse_args()

    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(args.threads)
    ng.SetHeapSize(100_000_000)
    mesh = ng.Mesh(ReadGmsh(args.mesh))
    axes = (ng.x, ng.y, ng.z)[: mesh.dim]
    exact = ng.exp(sum(axes))
    for axis in axes:
        exact = exact * ng.sin(ng.pi * axis)
    slope = gradient(exact, mesh.dim)

    lame, shear = 0.3 / (1.3 * 0.4), 1 / 2.6
    diffusion = 1 + ng.x * ng.y + ng.z * ng.z if args.problem == "variable" else ng.CF(1)
    elastic = args.problem == "elasticity"

    def flux(g: Any) -> Any:
        return shear * (g + g.trans) + lame * ng.Trace(g) * ng.Id(3) if elastic else diffusion * g

    if elastic:
        rows = [[scale * exact.Diff(axis) for axis in axes] for scale in (1, 2, -1)]
        trace = rows[0][0] + rows[1][1] + rows[2][2]
        stress = [[shear * (rows[i][j] + rows[j][i]) + (i == j) * lame * trace for j in range(3)] for i in range(3)]
        load = -ng.CF(tuple(divergence(row) for row in stress))
        slope = ng.CF(tuple(entry for row in rows for entry in row), dims=(3, 3))
    else:
        load = -divergence([diffusion * exact.Diff(axis) for axis in axes])
    load = load.Compile()

    kind, flags, space_flags = SOLVERS[args.solver]
    with ng.TaskManager():
        start = time.perf_counter()
        space = (ng.VectorH1 if elastic else ng.H1)(mesh, order=args.p, dirichlet=".*", **space_flags)
        u, v = space.TnT()
        a = ng.BilinearForm(space, condense=True, symmetric=True)
        a += ng.InnerProduct(flux(ng.Grad(u)), ng.Grad(v)).Compile() * ng.dx
        preconditioner = ng.Preconditioner(a, kind, **flags) if kind else None
        a.Assemble()
        f = ng.LinearForm(load * v * ng.dx).Assemble()
        if preconditioner is None:
            inverse = a.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
        else:
            inverse = CGSolver(a.mat, preconditioner.mat, tol=1e-8, maxiter=2000)
        solution = ng.GridFunction(space)
        f.vec.data += a.harmonic_extension_trans * f.vec
        solution.vec.data = inverse * f.vec
        solution.vec.data += a.harmonic_extension * solution.vec
        solution.vec.data += a.inner_solve * f.vec
        seconds = time.perf_counter() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

        def energy(g: Any) -> float:
            return float(ng.Integrate(ng.InnerProduct(flux(g), g).Compile(), mesh, order=2 * args.p + 2))

        error = (energy(ng.Grad(solution) - slope) / energy(slope)) ** 0.5
    iterations = inverse.iterations if kind else 1
    print(json.dumps({"seconds": seconds, "iterations": iterations, "peak_mib": peak, "error": error}))


if __name__ == "__main__":
    main()
