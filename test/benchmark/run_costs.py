#!/usr/bin/env python3
"""Where the time and the memory of adaptive runs go, and what a second rank gains. Prints a Markdown table."""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

RUNS = {"fichera-hexahedra": "3e-3", "fichera-tetrahedra": "3e-3", "cube": "1e-2", "angle": "3e-2"}
RUNS |= {"hole-goal": "1e-3", "hole": "1e-3"}


def run(solid: str, ranks: int, *more: str) -> Any:
    tolerance = "none" if "--restart" in more else RUNS[solid]
    command = [sys.executable, str(Path(__file__).with_name("run_case.py")), solid, tolerance, str(ranks), *more]
    return json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def row(solid: str) -> str:
    with tempfile.TemporaryDirectory() as output:
        whole = run(solid, 1, "--output", output)
        last = run(solid, 1, "--output", output, "--restart")
    with ThreadPoolExecutor(2) as pool:
        side_by_side = max(result["seconds"] for result in pool.map(run, [solid] * 2, [1] * 2))
    solves = [assemble + solve for assemble, solve, _, _ in whole["stages"]]
    ratios = [
        whole["seconds"] / solves[-1],
        sum(stage[2] for stage in whole["stages"][:-1]) / sum(solves[:-1]),
        whole["stages"][-1][2] / solves[-1],
        sum(stage[3] for stage in whole["stages"]) / sum(solves[1:]),
        whole["peak_mib"] / last["peak_mib"],
        whole["seconds"] / run(solid, 2)["seconds"],
        2 * whole["seconds"] / side_by_side,
    ]
    cells = [f"{solid} to {RUNS[solid]}", f"{whole['dofs']:,}", f"{whole['seconds']:.1f} s"]
    return f"| {' | '.join([*cells, *(f'{ratio:.1f}' for ratio in ratios)])} |"


def main() -> None:
    print("| run | unknowns | time | whole | steering | last estimate | choosing | memory | two ranks | two runs |")
    print("|---" * 10 + "|")
    for solid in sys.argv[1:] or RUNS:
        print(row(solid), flush=True)


if __name__ == "__main__":
    main()
