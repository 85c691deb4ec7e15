"""The counts of an adaptive solve that do not depend on the clock, at fixed work per rank, as a Markdown table.

Messages are counted by Open MPI's monitoring layer, so those inside PETSc, hypre and MUMPS are included.

    python3 test/benchmark/scaling.py build/bin/benchmark_scaling [--ranks 1 2 4] [--cubes 6]
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path


def divisions(ranks: int, cubes: int) -> list[int]:
    """A box with cubes^3 cubes for each rank, doubled along one axis after another."""
    sides = [cubes] * 3
    for doubling in range(ranks.bit_length() - 1):
        sides[doubling % 3] *= 2
    return sides


def traffic(profile: Path) -> tuple[int, int, int]:
    """The peers, messages and bytes that one rank sent from point to point, outside collective calls."""
    rows = [line.split("\t") for line in profile.read_text().splitlines() if line.startswith("E\t")]
    rows = [row for row in rows if row[1] != row[2]]
    return len(rows), sum(int(row[4].split()[0]) for row in rows), sum(int(row[3].split()[0]) for row in rows)


def table_row(program: str, ranks: int, cubes: int, degree: int, steps: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "pml": "ob1,monitoring",
            "pml_monitoring_enable": "2",
            "pml_monitoring_enable_output": "3",
            "pml_monitoring_filename": f"{folder}/rank",
            "rmaps_base_oversubscribe": "1",
            "mpi_yield_when_idle": "1",
        }
        environment = os.environ | {f"OMPI_MCA_{name}": value for name, value in settings.items()}
        command = ["mpirun", "-n", str(ranks), program, *map(str, [*divisions(ranks, cubes), degree, steps])]
        run = json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)
        peers, messages, sent = (max(column) for column in zip(*map(traffic, Path(folder).iterdir()), strict=True))
    return (
        f"| {ranks} | {run['dofs']:,} | {run['iterations']} | {run['imbalance']:.2f} | {run['ghost_cells']:,} "
        f"| {run['mebibytes']} | {peers} | {messages:,} | {sent / 2**20:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program")
    parser.add_argument("--ranks", type=int, nargs="+", choices=[2**i for i in range(11)], default=[1, 2, 4, 8, 16, 32])
    parser.add_argument("--cubes", type=int, default=6, help="along each side of a rank's share")
    parser.add_argument("--degree", type=int, default=3)
    parser.add_argument("--steps", type=int, default=3)
    options = parser.parse_args()
    print("| ranks | unknowns | iterations | imbalance | ghost cells | MiB | peers | messages | MiB sent |")
    print("|---" * 9 + "|")
    for ranks in options.ranks:
        print(table_row(options.program, ranks, options.cubes, options.degree, options.steps), flush=True)


if __name__ == "__main__":
    main()
