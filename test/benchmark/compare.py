#!/usr/bin/env python3
"""Times Lobatto beside its peers, in turn on the same cores, and prints a Markdown table.

It installs NGSolve from PyPI and MFEM from conda-forge into the build folder, and deal.II and DOLFINx from Debian. Each
peer runs with each of its settings in workloads.py, and its fastest run of like error counts. The single runs are
logged to standard error.
"""

import argparse
import functools
import json
import os
import subprocess
import sys
from typing import Any

from workloads import BUILD, WORK, WORKLOADS, Command, call

ENVIRONMENT = os.environ | dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"], "1"
)
ENVIRONMENT["OMP_THREAD_LIMIT"] = "1"  # CHOLMOD asks for four threads by name.
REPEATS = 3  # Short runs vary most, so they are repeated,
SHORT_SECONDS = 3  # if they take less than this.

Run = dict[str, Any]


def run(name: str, command: Command) -> Run:
    words = [str(word) for word in command]
    done = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT, cwd=WORK)
    print(f"{name}: {done.stdout.splitlines()[-1]}", file=sys.stderr, flush=True)
    return dict(json.loads(done.stdout.splitlines()[-1]), name=name)


@functools.cache
def first_run(name: str, *command: Any) -> Run:
    """Several workloads have the same peers."""
    return run(name, list(command))


def fastest(runs: list[Run]) -> Run:
    return min(runs, key=lambda result: result["seconds"])


def describe(result: Run) -> str:
    count = f"{result['steps']} steps" if "steps" in result else f"{result['iterations']} it."
    return f"{result['seconds']:.2f} s, {result['peak_mib']:.0f} MiB, {count}, {result['error']:.1e}"


def table_row(workload: str, cores: int) -> str:
    commands = WORKLOADS[workload](cores)
    ours, peers = run("Lobatto", commands.ours), [first_run(name, *words) for name, words in commands.peers.items()]
    accurate = [peer for peer in peers if peer.get("reached", peer["error"] <= 2 * ours["error"])]
    theirs = fastest(accurate or peers)
    for _ in range(REPEATS - 1 if theirs["seconds"] < SHORT_SECONDS else 0):
        ours = fastest([ours, run("Lobatto", commands.ours)])
        theirs = fastest([theirs, run(theirs["name"], commands.peers[theirs["name"]])])
    cells = [workload, cores, f"{ours['dofs']:,}", describe(ours), f"{theirs['name']}: {describe(theirs)}"]
    return f"| {' | '.join(map(str, cells))} | {'' if accurate else 'over '}{theirs['seconds'] / ours['seconds']:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS), help=", ".join(WORKLOADS))
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    arguments = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    call("cmake", "--build", BUILD, "--target", "benchmark_solve", "benchmark_adapt", "lobatto")

    print("| workload | cores | unknowns | Lobatto | fastest peer | its time over ours |\n|---|---|---|---|---|---|")
    for workload in arguments.workloads:
        for cores in arguments.cores:
            print(table_row(workload, cores), flush=True)


if __name__ == "__main__":
    main()
