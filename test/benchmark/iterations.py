#!/usr/bin/env python3
"""How the iterations to 1e-8 grow with the degree, the mesh and the material. Prints a Markdown table."""

import json
import subprocess
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"

CANTILEVER = "-problem cantilever"
MULTIGRID = "-shape hexahedron -tensor yes -method multigrid"
BY_DEGREE = [f"-n 4 -p {p}" for p in (3, 5, 8)]
BY_CELLS = [f"-n {n} -p 3" for n in (6, 10, 15)]
SERIES = {
    "Poisson": ("-problem poisson", [f"-n 5 -p {p}" for p in (2, 4, 6, 8, 10)]),
    "Poisson, jumps of 1e6": ("-problem jump", [f"-n 6 -p {p}" for p in (2, 4, 6, 8, 10)]),
    "Poisson, cells 5 times flatter": ("-thickness 0.025 -problem plate", [f"-n 8 -p {p}" for p in (4, 8)]),
    "Poisson, cells 25 times flatter": ("-thickness 0.005 -problem plate", [f"-n 8 -p {p}" for p in (4, 8)]),
    "elasticity, by degree": (CANTILEVER, BY_DEGREE),
    "elasticity, by cells": (CANTILEVER, BY_CELLS),
    "Poisson's ratio 0.49, by degree": (f"{CANTILEVER} -poisson 0.49", BY_DEGREE),
    "Poisson's ratio 0.49, by cells": (f"{CANTILEVER} -poisson 0.49", BY_CELLS),
    "plate of 1 x 1 x 0.02, by degree": (f"{CANTILEVER} -thickness 0.02", [f"-n 8 -p {p}" for p in (3, 5, 8)]),
    "plate of 1 x 1 x 0.02, by cells": (f"{CANTILEVER} -thickness 0.02", [f"-n {n} -p 3" for n in (13, 29, 58)]),
    "multigrid, Poisson": (MULTIGRID, [f"-n 6 -p {p}" for p in (2, 4, 6, 8, 10)]),
    "multigrid, jumps of 1e6": (f"{MULTIGRID} -problem jump", [f"-n 6 -p {p}" for p in (2, 4, 6, 8, 10)]),
    "multigrid, cells 5 times flatter": (f"{MULTIGRID} -thickness 0.025 -problem plate", ["-n 8 -p 4", "-n 8 -p 8"]),
    "multigrid, elasticity": (f"{MULTIGRID} {CANTILEVER}", BY_DEGREE),
}


def run(options: str) -> str:
    command = [str(BUILD / "bin/benchmark_solve"), "-method", "bddc", *options.split(), "-no_error", "yes"]
    result = json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)
    return f"{result['iterations']} (p = {options.split()[-1]}, {result['cells']:,} cells)"


def main() -> None:
    subprocess.run(["cmake", "--build", BUILD, "--target", "benchmark_solve"], check=True, stdout=subprocess.DEVNULL)
    print("| problem | iterations |\n|---|---|")
    for name, (problem, runs) in SERIES.items():
        print(f"| {name} | {', '.join(run(f'{problem} {size}') for size in runs)} |", flush=True)


if __name__ == "__main__":
    main()
