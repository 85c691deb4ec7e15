"""Runs one case, and judges what it claims against what is known."""

import json
import math
import os
import subprocess
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cases import Case

SLACK = 1.25  # "Converged" promises a true error of at most this many times the tolerance.
FAILURES = ["cycle", "hang", "refusal", "crash"]


@dataclass
class Verdict:
    outcome: str  # converged, false, limit, or one of FAILURES.
    line: str
    ratio: float | None = None  # The last estimate over the true error, if that is known well enough.

    def is_bad(self) -> bool:
        return self.outcome == "false" or self.outcome in FAILURES


def energy_error(case: Case, step: Any) -> float:
    """The solver's own quadrature can miss a singularity or a layer, so what its a(u, u) lacks is added."""
    error = step["error"]["energy"]
    relative: float = 1.0 if error["relative"] is None else error["relative"]
    if not case.energy or not relative:
        return relative
    missed = case.energy - (error["absolute"] / relative) ** 2
    return math.sqrt((error["absolute"] ** 2 + missed) / case.energy) if missed > 1e-12 * case.energy else relative


def true_error(case: Case, results: Any) -> tuple[float, float]:
    """The relative error to which the tolerance applies, and the least such error that can be measured."""
    if case.goal is not None:
        return abs(results["outputs"]["goal"] / case.goal - 1), max(case.uncertainty, 1e-11)
    if case.eigenvalues:  # The error of an eigenvalue is the square of its mode's.
        pairs = zip(results["eigenvalues"], case.eigenvalues, strict=True)
        return math.sqrt(max(abs(value / known - 1) for value, known in pairs)), 1e-6
    return energy_error(case, results["steps"][-1]), 1e-11


def cycles(steps: list[Any]) -> bool:
    """Whether one space was solved three times."""
    spaces = Counter((step["cells"], step["dofs"], f"{step['energy'] or 0:.12g}") for step in steps)
    return max(spaces.values()) >= 3


def judge(case: Case, results: Any) -> Verdict:
    steps, tolerance = results["steps"], case.adapt["tolerance"]
    estimate = steps[-1]["estimate"]["relative"] or 0
    true, floor = true_error(case, results)
    line = f"tolerance {tolerance:g}, estimate {estimate:.3g}, true error {true:.3g}, "
    line += f"{steps[-1]['dofs']} unknowns, {len(steps)} steps"
    if results["status"] == "converged" and true - floor > SLACK * tolerance:
        return Verdict("false", line)
    if cycles(steps):
        return Verdict("cycle", line)
    if results["status"] != "converged":
        return Verdict("limit", f"{line}: {results['reason'].split(';')[0]}")
    return Verdict("converged", line, estimate / true if true > 10 * floor else None)


def run(lobatto: str, case: Case, seconds: float) -> Verdict:
    launcher = [os.environ.get("MPIEXEC", "mpirun"), "-n", str(case.ranks)] if case.ranks > 1 else []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(case.text())
        command = [*launcher, lobatto, "solve", f"{folder}/case.toml", "--output", folder]
        env = os.environ | {"TMPDIR": folder}  # Open MPI's files in a shared one collide with those of other runs.
        start = time.monotonic()
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=env
        ) as process:
            try:
                errors = process.communicate(timeout=seconds)[1]
            except subprocess.TimeoutExpired:
                if launcher:
                    process.terminate()  # The launcher then kills its ranks.
                else:
                    process.kill()
                return Verdict("hang", f"no end within {seconds:g} s")
        if process.returncode not in (0, 3):
            outcome = "refusal" if process.returncode in (1, 2) else "crash"
            return Verdict(outcome, f"exit {process.returncode}: {' '.join(errors.split())[:300]}")
        verdict = judge(case, json.loads(Path(folder, "results.json").read_text()))
    verdict.line += f" ({time.monotonic() - start:.1f} s)"
    return verdict
