#!/usr/bin/env python3
"""Times traced forms beside the same ones in C++, at degree 4 on tetrahedra. Each time is the least of five.

Usage: PYTHONPATH=build/python python3 test/benchmark/forms.py build/bin/benchmark_forms
"""

import os
import subprocess
import sys
import time
from typing import Any

import lobatto as lb
import numpy as np


def neo_hooke(x: lb.At, u: Any, grad_u: Any) -> lb.Terms:
    f = lb.identity + grad_u
    inverse_t = lb.inverse(f).T
    return lb.Terms(f - inverse_t + 2 * lb.log(lb.determinant(f)) * inverse_t, 0.0)


def traced(name: str) -> list[float]:
    """The seconds of a solve with its tracing, those of its assembly, and its energy."""
    space = lb.Space(lb.box_mesh("tetrahedron", 8 if name == "poisson" else 3), 4)
    start = time.perf_counter()
    problem = lb.Problem(1 if name == "poisson" else 3)
    problem.prescribe("xmin", 0.0)
    if name == "poisson":
        problem.domain(lambda x, u, grad_u: lb.Terms(grad_u, -1.0))
    else:
        problem.domain(neo_hooke)
        problem.prescribe("xmax", 0.2)
    solution = lb.solve(problem, space)
    return [time.perf_counter() - start, solution.seconds.assemble, solution.energy]


def compiled(name: str) -> list[float]:
    return list(map(float, subprocess.check_output([sys.argv[1], name], env=os.environ).split()))


if __name__ == "__main__":
    for name in ("poisson", "neo-hooke"):
        ours, theirs = np.min([[traced(name), compiled(name)] for _ in range(5)], axis=0)
        assert abs(ours[2] / theirs[2] - 1) < 1e-9
        for k, part in enumerate(["solve", "its assembly"]):
            print(f"{name}, {part}: Python {ours[k]:.3f} s, C++ {theirs[k]:.3f} s, ratio {ours[k] / theirs[k]:.2f}")
