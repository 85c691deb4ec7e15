#!/usr/bin/env python3
"""Times Lobatto beside its peers, in turn on the same cores, and prints a Markdown table.

It installs NGSolve from PyPI into the build folder and DOLFINx from Debian. Each peer runs with each of its solvers,
and its fastest run counts.
"""

import argparse
import json
import os
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from peers.meshes import write_box

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build"
WORK = BUILD / "benchmark"
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_THREAD_LIMIT": "1"}

Run = dict[str, Any]


class Workload(NamedTuple):
    shape: str
    n: int
    p: int
    kind: str = "perturbed"  # Or "curved", or "box" for each program's own generator.
    problem: str = "poisson"
    solvers: tuple[str, ...] = ("bddc-cholesky", "bddc-amg")  # NGSolve's.


WORKLOADS = {
    "box-p6": Workload("tetrahedron", 10, 6, "box"),
    "tetrahedra-p2": Workload("tetrahedron", 31, 2, solvers=("bddc-amg",)),
    "tetrahedra-p4": Workload("tetrahedron", 16, 4),
    "tetrahedra-p6": Workload("tetrahedron", 10, 6),
    "tetrahedra-p8": Workload("tetrahedron", 8, 8),
    "curved-variable-p4": Workload("tetrahedron", 16, 4, "curved", "variable"),
    "curved-elasticity-p4": Workload("tetrahedron", 12, 4, "curved", "elasticity", ("bddc-cholesky",)),
    "hexahedra-p4": Workload("hexahedron", 16, 4),
    "hexahedra-p8": Workload("hexahedron", 8, 8),
    "triangles-p8": Workload("triangle", 125, 8, solvers=("bddc-cholesky", "cholesky")),
}


def run(command: list[Any], ranks: int = 1) -> Run:
    launcher = ["mpirun", "-n", ranks, *(["--allow-run-as-root"] if os.geteuid() == 0 else [])] if ranks > 1 else []
    words = [str(word) for word in launcher + command]
    done = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT, cwd=WORK)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def ngsolve_python() -> Path:
    python = WORK / "ngsolve/bin/python"
    if not python.exists():
        subprocess.run(["/usr/bin/python3", "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "ngsolve", "numpy"], check=True)
    return python


def install_dolfinx() -> None:
    if subprocess.run(["/usr/bin/python3", "-c", "import dolfinx"], check=False, capture_output=True).returncode:
        sudo = [] if os.geteuid() == 0 else ["sudo"]
        subprocess.run([*sudo, "apt-get", "install", "-y", "python3-dolfinx", "python3-petsc4py-real"], check=True)


def compare(work: Workload, cores: int) -> tuple[Run, dict[str, Run]]:
    ours = [BUILD / "bin/benchmark_solve", "-p", work.p, "-problem", work.problem, "-tensor", "yes"]
    if work.kind == "box":
        install_dolfinx()
        peer = run(["/usr/bin/python3", HERE / "peers/with_dolfinx.py", work.p, work.n], cores)
        return run([*ours, "-shape", work.shape, "-n", work.n], cores), {"DOLFINx": peer}

    mesh = WORK / f"{work.shape}-{work.n}-{work.kind}.msh"
    if not mesh.exists():
        write_box(mesh, work.shape, work.n, work.kind)
    theirs = [ngsolve_python(), HERE / "peers/with_ngsolve.py", mesh, work.p, work.problem]
    peers = {f"NGSolve, {solver}": run([*theirs, solver, cores]) for solver in work.solvers}
    return run([*ours, "-mesh", mesh], cores), peers


def describe(result: Run) -> str:
    return "{seconds:.2f} s, {peak_mib:.0f} MiB, {iterations} it., error {error:.1e}".format(**result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS), help=", ".join(WORKLOADS))
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cmake", "--build", BUILD, "--target", "benchmark_solve"], check=True, stdout=subprocess.DEVNULL)

    print("| workload | cores | unknowns | Lobatto | fastest peer | its time over ours |\n|---|---|---|---|---|---|")
    for name in arguments.workloads:
        for cores in arguments.cores:
            ours, peers = compare(WORKLOADS[name], cores)
            best, theirs = min(peers.items(), key=lambda item: item[1]["seconds"])
            ratio = theirs["seconds"] / ours["seconds"]
            cells = [name, cores, f"{ours['dofs']:,}", describe(ours), f"{best}: {describe(theirs)}", f"{ratio:.1f}"]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
