#!/usr/bin/env python3
"""Adapts the solids in cases/ for few unknowns, and prints the unknowns that each accuracy takes.

The error of a step is found from its energy and the limit of that. Where no limit is known, it is extrapolated from the
most accurate step of all runs and its estimate.
"""

import argparse
import itertools
import json
import math
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
ACCURACIES = [1e-1, 5e-2, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4]
COLOURS = ["#1b6ca8", "#c8501e", "#2e8540", "#7a4ea3"]

Curve = list[tuple[int, float]]  # Unknowns and errors.


@dataclass
class Solid:
    case: str
    tolerance: float
    limit: float | None = None
    strategies: tuple[str, ...] = ("hp",)
    settings: tuple[str, ...] = ()


SOLIDS = {
    "fichera-hexahedra": Solid("fichera", 1e-4, 0.39796885),
    "fichera-tetrahedra": Solid("fichera-tetrahedra", 1e-3, 0.39796885),
    "cube-hexahedra": Solid("cube", 1e-4, 1.5409214),
    "cube-tetrahedra": Solid("cube", 1e-3, 1.5409214, settings=("mesh.shape=tetrahedron",)),
    "plate": Solid("plate", 5e-2, strategies=("hp", "p")),
    "rubber": Solid("rubber", 1e-2, strategies=("hp", "p")),
    "angle": Solid("angle", 1e-2, strategies=("hp", "p")),
}


def solve(command: list[str], solid: Solid, settings: list[str]) -> list[Any]:
    with tempfile.TemporaryDirectory() as output:
        own = [f"adapt.tolerance={solid.tolerance}", "adapt.minimise=unknowns", "files.report=false", *solid.settings]
        words = [*command, "solve", str(ROOT / f"test/benchmark/cases/{solid.case}.toml"), "--output", output]
        words += [word for setting in [*own, *settings] for word in ("--set", setting)]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        if done.returncode not in (0, 3, 4):
            raise SystemExit(f"{solid.case}: {done.stderr.strip()}")
        return list(json.loads(Path(output, "results.json").read_text())["steps"])


def extrapolated(steps: list[Any]) -> float:
    """Under loads the energy rises to its limit, and under prescribed values it falls."""
    best = min(steps, key=lambda step: step["estimate"]["relative"])
    return float(best["energy"] + math.copysign(best["estimate"]["absolute"] ** 2, best["energy"] - steps[0]["energy"]))


def unknowns_at(curve: Curve, accuracy: float) -> float | None:
    """Between the steps on either side, along a straight line in the logarithms."""
    for (n, e), (m, f) in itertools.pairwise(curve):
        if f <= accuracy < e:
            return float(n * (m / n) ** (math.log(e / accuracy) / math.log(e / f)))
    return None


def error_at(curve: Curve, unknowns: int) -> float | None:
    for (n, e), (m, f) in itertools.pairwise(curve):
        if n <= unknowns < m:
            return float(e * (f / e) ** (math.log(unknowns / n) / math.log(m / n)))
    return None


def picture(curves: dict[str, Curve]) -> str:
    """The error against the fifth root of the unknowns, in which exponential convergence is a straight line."""

    def place(root: float, error: float) -> str:
        return f"{70 + 48 * (root - 1):.0f},{20 - 75 * math.log10(error):.0f}"

    def label(root: float, error: float, text: str, more: str) -> str:
        return f'<text transform="translate({place(root, error)})" {more}>{text}</text>'

    parts = ['<rect width="640" height="400" fill="white"/>']
    for power in range(5):
        parts.append(f'<path d="M{place(1, 10**-power)} H620" stroke="#ddd"/>')
        parts.append(label(1, 10**-power, f"1e-{power}" if power else "1", 'x="-8" y="4" text-anchor="end"'))
    for power in range(1, 6):
        parts.append(f'<path d="M{place(10 ** (power / 5), 1)} V345" stroke="#ddd"/>')
        parts.append(label(10 ** (power / 5), 1, f"{10**power:,}", 'y="342" text-anchor="middle"'))
    parts.append(label(6.7, 1, "unknowns, spaced by their fifth root", 'y="366" text-anchor="middle"'))
    parts.append('<text transform="translate(16,180) rotate(-90)" text-anchor="middle">relative error in energy</text>')
    for i, ((name, curve), colour) in enumerate(zip(curves.items(), itertools.cycle(COLOURS))):
        points = " ".join(place(n**0.2, e) for n, e in curve if e < 1)
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(label(8.3, 1, name, f'y="{20 + 18 * i}" fill="{colour}"'))
    head = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 400" font-family="sans-serif" font-size="13">'
    return "\n".join([head, *parts, "</svg>", ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"beginnings of {', '.join(SOLIDS)}; default: all")
    parser.add_argument("--program", default=str(ROOT / "build/bin/lobatto"))
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="passed on to each solve")
    parser.add_argument("--picture", type=Path, metavar="SVG", help="draw the curves whose limit is known")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep each run's steps here, and reuse them")
    args = parser.parse_args()
    command = [*(["mpirun", "-n", str(args.ranks)] if args.ranks > 1 else []), args.program]

    def steps_of(name: str, strategy: str) -> list[Any]:
        file = args.keep / f"{name}-{strategy}.json" if args.keep else None
        if file and file.exists():
            return list(json.loads(file.read_text()))
        steps = solve(command, SOLIDS[name], [f"adapt.strategy={strategy}", *args.set])
        if file:
            file.write_text(json.dumps(steps))
        return steps

    print("| solid |", " | ".join(f"{accuracy:g}" for accuracy in ACCURACIES), "| last step | hp over p |")
    print("|---" * (len(ACCURACIES) + 3) + "|")
    known: dict[str, Curve] = {}
    for name, solid in SOLIDS.items():
        if args.names and not name.startswith(tuple(args.names)):
            continue
        runs = {strategy: steps_of(name, strategy) for strategy in solid.strategies}
        limit = solid.limit or extrapolated([step for steps in runs.values() for step in steps])
        curves = {
            strategy: [(step["dofs"], math.sqrt(abs(1 - step["energy"] / limit))) for step in steps if step["dofs"]]
            for strategy, steps in runs.items()
        }
        for strategy, curve in curves.items():
            entries = [f"{n:,.0f}" if (n := unknowns_at(curve, accuracy)) else "" for accuracy in ACCURACIES]
            rival = curves.get("p", []) if strategy == "hp" else []
            ratios = [error / other for n, error in curve if (other := error_at(rival, n))]
            entries += [
                f"{curve[-1][0]:,} at {curve[-1][1]:.1e}",
                f"{min(ratios):.2f} to {max(ratios):.2f}" if ratios else "",
            ]
            print(f"| {name}, {strategy} |", " | ".join(entries), "|", flush=True)
        if solid.limit:
            known[name] = curves["hp"]
    if args.picture:
        args.picture.write_text(picture(known))


if __name__ == "__main__":
    main()
