"""What compare.py runs: for each workload, Lobatto's command and those of the peers."""

import functools
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from peers.meshes import write_box

PEERS = Path(__file__).resolve().parent / "peers"
BUILD = PEERS.parents[2] / "build"
WORK = BUILD / "benchmark"

Command = list[Any]


class Commands(NamedTuple):
    ours: Command
    peers: dict[str, Command]  # By the name of the peer and of its setting.


def call(*command: Any) -> None:
    subprocess.run([str(word) for word in command], check=True, stdout=subprocess.DEVNULL)


def install(*packages: str) -> None:
    if subprocess.run(["dpkg", "-s", *packages], check=False, capture_output=True).returncode:
        call(*([] if os.geteuid() == 0 else ["sudo"]), "apt-get", "install", "-y", *packages)


@functools.cache
def ngsolve_python() -> Path:
    python = WORK / "ngsolve/bin/python"
    if not python.exists():
        call("/usr/bin/python3", "-m", "venv", python.parents[1])
    call(python, "-m", "pip", "install", "--quiet", "ngsolve", "numpy")
    return python


@functools.cache
def dealii() -> Path:
    install("libdeal.ii-dev")
    call("cmake", "-S", PEERS / "dealii", "-B", WORK / "dealii")
    call("cmake", "--build", WORK / "dealii")
    return WORK / "dealii"


@functools.cache
def mfem() -> Path:
    """A conda environment, with the program in its bin folder."""
    prefix = WORK / "mfem"
    if not prefix.exists():
        call("micromamba", "create", "--yes", "--prefix", prefix, "--channel", "conda-forge", "mfem=4.8")
    flags = ["-std=c++17", "-O3", "-march=native", f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
    call("c++", *flags, PEERS / "with_mfem.cpp", "-lmfem", "-lHYPRE", "-lmpi", "-o", prefix / "bin/with_mfem")
    return prefix


def on(cores: int, *command: Any) -> Command:
    return [*(["mpirun", "-n", cores] if cores > 1 else []), *command]


def mesh_file(shape: str, n: int, kind: str) -> Path:
    mesh = WORK / f"{shape}-{n}-{kind}.msh"
    if not mesh.exists():
        write_box(mesh, shape, n, kind)
    return mesh


def fixed(shape: str, n: int, p: int, kind: str, problem: str, solvers: list[str], cores: int) -> Commands:
    mesh = mesh_file(shape, n, kind)
    script = PEERS / "with_ngsolve.py"
    peers = {f"NGSolve, {solver}": [ngsolve_python(), script, mesh, p, problem, solver, cores] for solver in solvers}
    for steps in (2, 3) if shape == "hexahedron" else ():
        # Its tolerance is on the residual. This one leaves about the error that Lobatto's 1e-8 does.
        settings = [f"mesh={mesh}", f"p={p}", f"chebyshev={steps}", "tolerance=2e-7"]
        peers[f"deal.II, {steps} smoothing steps"] = on(cores, dealii() / "fixed_degree", *settings)
    for method in ("multigrid", "lor") if shape == "hexahedron" else ():
        peers[f"MFEM, {method}"] = [mfem() / "bin/mpiexec", "-n", cores, mfem() / "bin/with_mfem", mesh, p, method]
    ours = on(cores, BUILD / "bin/benchmark_solve", "-mesh", mesh, "-p", p, "-problem", problem, "-tensor", "yes")
    return Commands(ours, peers)


def box(n: int, p: int, cores: int) -> Commands:
    """DOLFINx and Lobatto each make the mesh, and that is timed."""
    install("python3-dolfinx", "python3-petsc4py-real")
    peers = {"DOLFINx": on(cores, "/usr/bin/python3", PEERS / "with_dolfinx.py", p, n)}
    return Commands(on(cores, BUILD / "bin/benchmark_solve", "-n", n, "-p", p), peers)


def adaptive(problem: str, settings: str, cores: int) -> Commands:
    """The deal.II program is serial."""
    peers = {"deal.II, hp": [dealii() / "adaptive", f"problem={problem}", "refine=1", "pjump=1", *settings.split()]}
    for p in (6, 8, 10):
        peers[f"NGSolve, h at p = {p}"] = [ngsolve_python(), PEERS / "adaptive_ngsolve.py", problem, p, cores]
    return Commands(on(cores, BUILD / "bin/benchmark_adapt", "-problem", problem), peers)


def peak(cores: int) -> Commands:
    """Six cells along each side are the fewest that meet the tolerance at degree 8. Degree 4 is far slower."""
    peer = on(cores, dealii() / "fixed_degree", "problem=peak", "n=6", "p=8", "tolerance=1e-6")
    options = ["-problem", "peak3d", "-strategy", "p", "-tolerance", "1e-5", "-tensor", "yes"]
    ours = on(cores, BUILD / "bin/benchmark_adapt", *options)
    return Commands(ours, {"deal.II, p = 8 on 216 cells": peer})


def solid(name: str, tolerance: str, methods: list[str], cores: int) -> Commands:
    script = [ngsolve_python(), PEERS / "solids_ngsolve.py", name.split("-")[0]]
    peers = {f"NGSolve, {method}": [*script, method, tolerance, cores] for method in methods}
    return Commands([sys.executable, PEERS.parent / "run_case.py", name, tolerance, cores], peers)


# NGSolve's BDDC with each of its coarse spaces. From p = 4 on, AMG for those lost to its Cholesky.
BDDC = ["bddc-cholesky", "bddc-vertices-cholesky"]
LOW_ORDER = ["bddc-vertices-amg", "multigrid", "jacobi"]
bind = functools.partial
WORKLOADS: dict[str, Callable[[int], Commands]] = {
    "tetrahedra-p2": bind(fixed, "tetrahedron", 31, 2, "perturbed", "poisson", LOW_ORDER),
    "tetrahedra-p4": bind(fixed, "tetrahedron", 16, 4, "perturbed", "poisson", BDDC),
    "tetrahedra-p6": bind(fixed, "tetrahedron", 10, 6, "perturbed", "poisson", BDDC),
    "tetrahedra-p8": bind(fixed, "tetrahedron", 8, 8, "perturbed", "poisson", BDDC),
    "box-p2": bind(box, 31, 2),
    "box-p6": bind(box, 10, 6),
    "curved-variable-p4": bind(fixed, "tetrahedron", 16, 4, "curved", "variable", BDDC),
    "curved-elasticity-p4": bind(fixed, "tetrahedron", 12, 4, "curved", "elasticity", BDDC),
    "straight-hexahedra-p4": bind(fixed, "hexahedron", 16, 4, "regular", "poisson", BDDC[1:]),
    "straight-hexahedra-p8": bind(fixed, "hexahedron", 8, 8, "regular", "poisson", []),
    "deformed-hexahedra-p4": bind(fixed, "hexahedron", 16, 4, "perturbed", "poisson", BDDC[1:]),
    "deformed-hexahedra-p8": bind(fixed, "hexahedron", 8, 8, "perturbed", "poisson", []),
    "triangles-p8": bind(fixed, "triangle", 125, 8, "perturbed", "poisson", ["bddc-cholesky", "cholesky"]),
    "adaptive-l-shape": bind(adaptive, "lshape", "hp=legendre sigma=1 mark=bulk theta=0.8 pmax=10 p0=2"),
    "adaptive-wave": bind(adaptive, "wave", "hp=legendre_rel sigma=0.2 mark=max theta=0.3 pmax=6 p0=4"),
    "adaptive-peak": bind(adaptive, "peak", "hp=predict sigma=0.632 gamma_h=2 mark=bulk theta=0.95 pmax=10 p0=2"),
    "adaptive-peak-3d": peak,
    **{
        f"{name}-{tolerance}": bind(solid, name, tolerance, ["graded", "bisect"])
        for name in ("fichera-hexahedra", "fichera-tetrahedra", "cube")
        for tolerance in ("1e-2", "3e-3")
    },
    "angle-3e-2": bind(solid, "angle", "3e-2", ["uniform"]),
    "vessel-1e-4": bind(solid, "vessel", "1e-4", ["uniform", "finer"]),
}
