#!/usr/bin/env python3
"""Runs one of the solids in cases/ with the command, to a tolerance, and prints a line of JSON.

The time is that of the steps, without meshing and files. The error is the true one.
"""

import argparse
import json
import math
import resource
import subprocess
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PROGRAM = HERE.parents[1] / "build/bin/lobatto"
# The case, its settings, and the limit of its energy or of its outputs. The angle's is extrapolated from hp.
SOLIDS: dict[str, tuple[str, list[str], float | dict[str, float] | None]] = {
    "fichera-hexahedra": ("fichera", ["adapt.strategy=hp"], 0.39796885),
    "fichera-tetrahedra": ("fichera-tetrahedra", ["adapt.strategy=hp"], 0.39796885),
    "cube": ("cube", ["adapt.strategy=hp", "mesh.shape=tetrahedron"], 1.5409214),
    "angle": ("angle", ["adapt.strategy=hp"], 338.505),
    "vessel": ("vessel", ['adapt.goal=["peak", "hoop"]'], {"peak": 1200 / 7, "hoop": 500 / 7}),
    "hole": ("hole", [], None),
    "hole-goal": ("hole", ["adapt.goal=side"], None),
}
STAGES = ["assemble", "solve", "estimate", "adapt"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solid", choices=SOLIDS)
    parser.add_argument("tolerance", help="or none, for one solve")
    parser.add_argument("ranks", type=int)
    parser.add_argument("more", nargs=argparse.REMAINDER, help="passed on to lobatto solve")
    args = parser.parse_args()
    case, settings, limit = SOLIDS[args.solid]
    settings = [*settings, f"adapt.tolerance={args.tolerance}", "files.report=false", "files.solution=false"]
    settings = [setting for setting in settings if args.tolerance != "none" or not setting.startswith("adapt.")]
    with tempfile.TemporaryDirectory() as output:
        command: list[Any] = [*(["mpirun", "-n", str(args.ranks)] if args.ranks > 1 else []), PROGRAM, "solve"]
        command += [HERE / f"cases/{case}.toml", *(word for setting in settings for word in ("--set", setting))]
        command += args.more if "--output" in args.more else ["--output", output, *args.more]
        if subprocess.run(command, check=False, capture_output=True).returncode not in (0, 3):
            raise SystemExit(f"failed: {command}")
        results = json.loads(Path(command[command.index("--output") + 1], "results.json").read_text())
    steps = results["steps"]
    if isinstance(limit, dict):
        error = max(abs(results["outputs"][name] / value - 1) for name, value in limit.items())
    else:
        error = math.sqrt(abs(1 - steps[-1]["energy"] / limit)) if limit else math.nan
    stages = [[step["seconds"][stage] for stage in STAGES] for step in steps]
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    figures = {"dofs": steps[-1]["dofs"], "steps": len(steps), "seconds": sum(map(sum, stages)), "error": error}
    print(json.dumps(figures | {"peak_mib": args.ranks * largest, "stages": stages, "status": results["status"]}))


if __name__ == "__main__":
    main()
