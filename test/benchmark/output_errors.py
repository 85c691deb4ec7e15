#!/usr/bin/env python3
"""Compares the estimated errors of outputs that are no goals with their true errors, on known solutions.

test/benchmark/output_errors.py build/bin/lobatto
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

Point = list[float]
Outputs = list[tuple[str, float]]  # The keys of an [[output]], and its true value.

SCALAR = 'physics = {type = "scalar", source = "exact"}\nboundary = [{on = "*", value = "exact"}]\n'
L_MESH = """mesh.vertices = [[0, 0], [1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1]]
mesh.cells = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 6], [0, 6, 7]]
"""
RING = """mesh = {vertices = [[1, 0], [3, 0], [0, 3], [0, 1]], cells = [[0, 1, 2, 3]], refine = 1}
define = {r = "sqrt(x^2 + y^2)"}
geometry = [{where = "near(r, 1)", surface = "r - 1"}, {where = "near(r, 3)", surface = "r - 3"}]
physics = {type = "elasticity", model = "plane-stress", young = 1, poisson = 0}
"""


def box(shape: str, divisions: list[int]) -> str:
    return f'mesh = {{generate = "box", shape = "{shape}", divisions = {divisions}}}\n'


def slope(function: Callable[[Point], float], x: Point, axis: int) -> float:
    def at(steps: int) -> float:
        return function([c + steps * 1e-4 * (k == axis) for k, c in enumerate(x)])

    return (8 * (at(1) - at(-1)) - at(2) + at(-2)) / 12e-4


def probes(function: Callable[[Point], float], points: list[Point], value: str, gradient: str) -> Outputs:
    values = [(f'quantity = "{value}", at = {x}', function(x)) for x in points]
    return values + [(f'quantity = "{gradient}", at = {x}', slope(function, x, 0)) for x in points]


def problems(rng: random.Random) -> Iterator[tuple[str, str, Outputs, list[tuple[str, float]]]]:
    """Each has a name, a case, outputs, and strategies with tolerances."""

    def points(dimension: int, low: float = 0) -> list[Point]:
        return [[rng.uniform(low, 1), *(rng.random() for _ in range(dimension - 1))] for _ in range(6)]

    def corner(x: Point) -> float:
        return math.pow(math.hypot(*x), 2 / 3) * math.sin(2 / 3 * math.atan2(x[1], x[0]))

    def kirsch(x: Point) -> float:
        r, t = math.hypot(*x), math.atan2(x[1], x[0])
        return r * math.cos(t) + (4 * math.cos(t) + math.cos(3 * t)) / (2 * r) - math.cos(3 * t) / (2 * r**3)

    runs = [(strategy, tolerance) for strategy in ("p", "hp") for tolerance in (1e-2, 1e-3, 1e-5)] + [("h", 1e-2)]
    front = probes(lambda x: math.atan(8 * (x[0] + x[1] ** 2 - 0.8)), points(2), "value", "gradient_x")
    yield "front", box("triangle", [4, 4]) + SCALAR + 'exact.value = "atan(8*(x + y^2 - 0.8))"\n', front, runs

    hill = probes(lambda x: math.exp(-20 * math.dist(x, [0.4, 0.55]) ** 2), points(2), "value", "gradient_x")
    hill += [('quantity = "max_value"', 1), ('quantity = "max_gradient"', math.sqrt(40 / math.e))]
    exact = 'exact.value = "exp(-20*((x - 0.4)^2 + (y - 0.55)^2))"\n'
    yield "hill", box("quadrilateral", [3, 3]) + SCALAR + exact, hill, runs

    exact = 'exact.value = "(x^2 + y^2)^(1/3) * sin(2/3 * mod(atan2(y, x) + 0.1, 2*pi) - 0.2/3)"\n'
    text = L_MESH + SCALAR.replace('source = "exact"', "source = 0") + exact
    graded = [("p", 5e-2), ("h", 1e-2), ("hp", 1e-2), ("hp", 1e-3), ("hp", 1e-5)]
    yield "corner", text, probes(corner, points(2, -1), "value", "gradient_x"), graded

    polar = [(rng.uniform(1, 3), rng.uniform(0, math.pi / 2)) for _ in range(6)]
    plate = probes(kirsch, [[r * math.cos(t), r * math.sin(t)] for r, t in polar], "value_x", "stress_xx")
    plate += [('quantity = "max_von_mises"', 3), ('quantity = "min_principal"', -1)]
    plate += [('quantity = "stress_xx", at = [0, 1]', 3), ('quantity = "value_x", at = [1, 0]', 3)]
    text = RING.replace('y^2)"', 'y^2)", a = "atan2(y, x)"') + (
        'exact.value = ["x + (4*cos(a) + cos(3*a))/(2*r) - cos(3*a)/(2*r^3)",\n'
        '  "(sin(3*a) - 2*sin(a))/(2*r) - sin(3*a)/(2*r^3)"]\n'
        'boundary = [{where = "near(x, 0)", value_x = 0}, {where = "near(y, 0)", value_y = 0},\n'
        '  {where = "near(r, 3)", traction = "exact"}]\n'
    )
    yield "hole", text, plate, runs

    block = probes(lambda x: math.sin(2 * x[0] + x[1]) * math.exp(x[2]), points(3), "value_x", "stress_xx")
    text = box("tetrahedron", [2, 2, 1]) + (
        'physics = {type = "elasticity", young = 1, poisson = 0, body_force = "exact"}\n'
        'exact.value = ["sin(2*x + y)*exp(z)", "cos(3*x*z)", "1/(1 + x + y^2)"]\n'
        'boundary = [{on = "*", traction = "exact"}, {on = "xmin", value = "exact"}]\n'
    )
    yield "block", text, block, [("p", 1e-2), ("p", 1e-3), ("hp", 1e-3)]


def ratios(program: str, text: str, outputs: Outputs, strategy: str, tolerance: float) -> list[float]:
    """The estimated error over the true one, for each output."""
    entries = ",\n".join(f'{{name = "{i}", {keys}}}' for i, (keys, _) in enumerate(outputs))
    text += f'output = [{entries}]\nadapt = {{strategy = "{strategy}", tolerance = {tolerance}}}\n'
    text += "files = {solution = false, report = false, checkpoint = false}\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(text)
        subprocess.run([program, "solve", "case.toml"], cwd=folder, capture_output=True, check=False)
        results = json.loads(Path(folder, "case.results/results.json").read_text())
    errors = [abs(results["outputs"][str(i)] - value) for i, (_, value) in enumerate(outputs)]
    return [results["output_errors"][str(i)] / error for i, error in enumerate(errors) if error > 1e-11]


def summary(name: str, found: list[float]) -> str:
    found = sorted(found)
    covered, sharp = sum(ratio >= 1 for ratio in found), sum(1 <= ratio < 10 for ratio in found)
    return f"{name:8}{len(found):8}{covered:9}{sharp:11}{found[0]:8.2f}{found[len(found) // 2]:8.1f}"


def main() -> None:
    program = str(Path(sys.argv[1]).resolve())
    print("problem  outputs  covered  within 10   least  median")
    everything = []
    for name, text, outputs, runs in problems(random.Random(int(sys.argv[2]) if len(sys.argv) > 2 else 1)):
        found = [ratio for run in runs for ratio in ratios(program, text, outputs, *run)]
        print(summary(name, found), flush=True)
        everything += found
    print(summary("all", everything))


if __name__ == "__main__":
    main()
