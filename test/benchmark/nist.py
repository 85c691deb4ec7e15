#!/usr/bin/env python3
"""Solves the cases in examples/nist and prints the unknowns that each accuracy takes, beside those of Hermes.

It needs the target benchmark_distance.
"""

import argparse
import json
import math
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
ACCURACIES = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
FINE_TOLERANCE = 2e-5

# The fewest unknowns at which a run stored in hpfem/hermes-examples (03231aa) reaches each relative H1 error.
HERMES = {
    "01-analytic": [169, 561, 769, 1721],
    "02-corner": [157, 625, 1410, 2689, 4676],
    "03-elasticity": [1030, 3783],
    "04-peak": [385, 589, 1193, 1721],
    "05-battery": [639, 2395],
    "06-boundary-layer": [129, 196, 361, 511],
    "07-boundary-line": [],
    "08-oscillatory": [486, 1112],
    "09-wave-front": [1501],
    "10-interior-line": [12, 20, 30, 70, 147],
    "11-kellogg": [3121],
    "12-multiple": [4383],
    "interior-layer": [1494, 3186],
}

Step = dict[str, Any]


def solve(program: Path, name: str, output: Path, settings: list[str], *flags: str) -> Any:
    command = [str(program), "solve", str(ROOT / "examples" / "nist" / f"{name}.toml"), "--output", str(output), *flags]
    own = ["adapt.minimise=unknowns", "files.report=false", "files.solution=false"]
    command += [word for setting in [*own, *settings] for word in ("--set", setting)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        raise SystemExit(f"{name}: {done.stderr.strip()}")
    return json.loads((output / "results.json").read_text())


def against_finer(program: Path, name: str, folder: Path, settings: list[str]) -> list[Step]:
    """Takes one step at a time, and measures each against a solution that is far finer than the last."""
    files: list[Path] = []
    results: Any = {"status": "limit", "steps": []}
    while results["status"] == "limit" and len(results["steps"]) == len(files):
        flags = ["--restart"] if files else []
        results = solve(program, name, folder, [*settings, f"adapt.max_steps={len(files) + 1}"], *flags)
        files.append(Path(shutil.copy(folder / "checkpoint.h5", folder / f"{len(files)}.h5")))
    solve(program, name, folder / "fine", [f"adapt.tolerance={FINE_TOLERANCE}"])
    command = [program.with_name("benchmark_distance"), folder / "fine/checkpoint.h5", *files]
    distances = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return [step | {"h1": float(distance)} for step, distance in zip(results["steps"], distances, strict=False)]


def steps_of(program: Path, name: str, settings: list[str]) -> list[Step]:
    with tempfile.TemporaryDirectory() as folder:
        if name == "05-battery":
            return against_finer(program, name, Path(folder), settings)
        return list(solve(program, name, Path(folder), settings)["steps"])


def error_of(step: Step) -> float:
    """The relative H1 error."""
    value = step["h1"] if "h1" in step else step["error"]["h1"]["relative"]
    return math.inf if value is None else float(value)


def ratios(name: str, steps: list[Step]) -> tuple[list[str], list[float]]:
    """The table's entry for each accuracy, and the ratios to Hermes among them."""
    entries, found = [], []
    for i, accuracy in enumerate(ACCURACIES):
        ours = min((step["dofs"] for step in steps if error_of(step) <= accuracy), default=None)
        if i >= len(HERMES[name]):
            entries.append("" if ours is None else str(ours))
        elif ours is None:
            entries.append(f"not reached / {HERMES[name][i]}")
        else:
            found.append(ours / HERMES[name][i])
            entries.append(f"{ours} / {HERMES[name][i]} = {found[-1]:.2f}")
    return entries, found


def effectivity(steps: list[Step]) -> str:
    """The range of estimate over true error, once that is below 10%."""
    values = [
        step["estimate"]["absolute"] / step["error"]["energy"]["absolute"]
        for step in steps
        if "error" in step and step["error"]["energy"]["relative"] < 0.1
    ]
    return f"{min(values):.2f} to {max(values):.2f}" if values else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="beginnings of case names, such as 02; default: all")
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "bin" / "lobatto")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="passed on to each solve")
    args = parser.parse_args()

    print("| case | 1e-2 | 1e-3 | 1e-4 | 1e-5 | 1e-6 | steps | estimate / error |")
    print("|---" * 8 + "|")
    every: list[float] = []
    for name in HERMES:
        if args.names and not name.startswith(tuple(args.names)):
            continue
        steps = steps_of(args.program, name, args.set)
        entries, found = ratios(name, steps)
        every += found
        print("|", " | ".join([name, *entries, str(len(steps)), effectivity(steps)]), "|", flush=True)
    if every:
        mean = math.exp(sum(map(math.log, every)) / len(every))
        print(f"\n{sum(ratio < 1 for ratio in every)} of {len(every)} ratios are below 1; geometric mean {mean:.2f}.")


if __name__ == "__main__":
    main()
