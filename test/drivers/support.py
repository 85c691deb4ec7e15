"""Runs the command in a scratch folder. LOBATTO and MPIEXEC name the programs; CTest sets them."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("LOBATTO", ROOT / "build/bin/lobatto")).resolve()
MPIEXEC = os.environ.get("MPIEXEC", "mpirun")

FRONT = """\
[mesh]
generate = "box"
shape = "triangle"
divisions = [4, 4]

[physics]
type = "scalar"
source = "exact"

[[boundary]]
on = "*"
value = "exact"

[exact]
value = "atan(8*(x + y^2 - 0.8))"

[adapt]
tolerance = 1e-3

[[output]]
name = "middle"
quantity = "value"
at = [0.4, 0.5]
"""

ONE_SOLVE = FRONT.replace("[adapt]\ntolerance = 1e-3\n", "")


def overrides(*settings: str) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def command(*words: str | Path, ranks: int = 1) -> list[str]:
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(PROGRAM), *map(str, words)]


def refuse_constant(word: str) -> None:
    raise ValueError(f"{word} is not JSON")


class CommandTest(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory(prefix="lobatto test ")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.case = self.folder / "case.toml"
        self.output = self.folder / "case.results"

    def lobatto(self, *words: str | Path, ranks: int = 1, status: int = 0) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            command(*words, ranks=ranks),
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=300,
            check=False,
        )
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def results(self) -> Any:
        return json.loads((self.output / "results.json").read_text(), parse_constant=refuse_constant)

    def solve(self, text: str, *settings: str, ranks: int = 1, status: int = 0, restart: bool = False) -> Any:
        self.case.write_text(text)
        flags = ["--restart"] if restart else []
        self.lobatto("solve", self.case.name, *overrides(*settings), *flags, ranks=ranks, status=status)
        return self.results()

    def assert_near(self, value: float, reference: float, relative: float) -> None:
        self.assertLessEqual(abs(value - reference), relative * abs(reference), f"{value} is not {reference}")

    def assert_refuses(self, words: list[str], parts: list[str], ranks: int = 1) -> None:
        """One message that holds all the parts, and exit status 2."""
        errors = self.lobatto(*words, ranks=ranks, status=2).stderr
        self.assertEqual(sum(line.startswith("error: ") for line in errors.splitlines()), 1, errors)
        self.assertNotIn("PETSC ERROR", errors)
        self.assertNotIn("MPI_ABORT", errors)
        for part in parts:
            self.assertIn(part, errors)
