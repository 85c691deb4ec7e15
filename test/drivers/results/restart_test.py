"""A run may be stopped or killed at any moment, and goes on as if it had not been."""

import os
import random
import resource
import signal
import subprocess
import time
import unittest
from pathlib import Path
from typing import Any

from support import FRONT, CommandTest, command, overrides

LONG = ("adapt.tolerance=1e-7", "adapt.max_degree=16", "mesh.divisions=[8, 8]")

SLIT = """\
mesh = {generate = "box", shape = "quadrilateral", divisions = [4, 4]}
crack = [{where = "near(y, 0.5) and x < 0.51"}]
physics = {type = "scalar", source = "y"}
boundary = [{where = "near(x, 1)", value = 0}]
adapt = {strategy = "hp", tolerance = 2e-3}
"""


class Restart(CommandTest):
    def assert_same_run(self, results: Any, unbroken: Any) -> None:
        self.assertEqual(results["status"], "converged")
        self.assertEqual([s["dofs"] for s in results["steps"]], [s["dofs"] for s in unbroken["steps"]])
        self.assert_near(results["steps"][-1]["energy"], unbroken["steps"][-1]["energy"], 1e-9)

    def start(self, *words: str, ranks: int = 1) -> subprocess.Popen[str]:
        """A long run, once it has printed its first step."""
        run = subprocess.Popen(
            command("solve", "case.toml", *overrides(*LONG), *words, ranks=ranks),
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert run.stdout is not None
        self.assertTrue(any("unknowns" in line for line in run.stdout), "the run took no step")
        return run

    def test_stop_on_some_ranks_and_resume_on_others(self) -> None:
        for case, before, after in ((FRONT, 1, 3), (FRONT, 3, 2), (SLIT, 2, 1)):
            unbroken = self.solve(case)
            stopped = self.solve(case, "adapt.max_steps=3", ranks=before, status=3)
            self.assertEqual((stopped["status"], len(stopped["steps"])), ("limit", 3))
            resumed = self.solve(case, ranks=after, restart=True)
            self.assert_same_run(resumed, unbroken)
            self.assertEqual(resumed["steps"][:2], stopped["steps"][:2])
            self.assertEqual(len(list(self.output.glob("*.vtu"))), after)

    def test_tighter_tolerance_and_higher_degrees(self) -> None:
        first = self.solve(FRONT)
        second = self.solve(FRONT, "adapt.tolerance=1e-4", "adapt.max_degree=18", restart=True)
        self.assertGreater(len(second["steps"]), len(first["steps"]))
        self.assertLess(second["steps"][-1]["error"]["energy"]["relative"], 2e-4)
        self.assertGreater(second["steps"][-1]["degree_max"], 10)

    def test_the_estimate_at_a_singularity_does_not_drop_on_a_restart(self) -> None:
        settings = ("adapt.strategy=p", "adapt.max_steps=6")
        stopped = self.solve(SLIT, *settings, status=3)["steps"]
        repeated = self.solve(SLIT, *settings, status=3, restart=True)["steps"]
        self.assertEqual(len(repeated), len(stopped))
        self.assert_near(repeated[-1]["estimate"]["absolute"], stopped[-1]["estimate"]["absolute"], 1e-6)

    def test_signals_end_the_run_in_order(self) -> None:
        self.case.write_text(FRONT)
        for number, ranks in ((signal.SIGTERM, 1), (signal.SIGUSR1, 2)):
            with self.start(ranks=ranks) as run:
                run.send_signal(number)
                run.communicate(timeout=120)
            self.assertEqual(run.returncode, 3)
            self.assertEqual(self.results()["status"], "interrupted")
            self.assertIn(number.name, self.results()["reason"])
            self.assertTrue((self.output / f"solution_{ranks - 1}.vtu").exists())

    def test_each_run_under_a_time_limit_gains_a_step(self) -> None:
        for steps in (1, 2):
            results = self.solve(FRONT, "adapt.max_seconds=1e-3", status=3, restart=steps > 1)
            self.assertEqual((results["status"], len(results["steps"])), ("limit", steps))

    def test_kills_never_leave_a_state_that_cannot_be_resumed(self) -> None:
        unbroken = self.solve(FRONT, *LONG)
        generator = random.Random(1)
        for attempt in range(8):
            with self.start(*(["--restart"] if attempt > 0 else [])) as run:
                if attempt % 2 == 0:
                    time.sleep(generator.uniform(0, 0.05))
                else:
                    self.wait_for_a_write(run)
                run.kill()
            self.assertIn(self.results()["status"], ("interrupted", "converged"))
        self.assert_same_run(self.solve(FRONT, *LONG, restart=True), unbroken)

    def wait_for_a_write(self, run: subprocess.Popen[str]) -> None:
        draft = self.output / "checkpoint.h5.part"
        while run.poll() is None and not draft.exists():
            time.sleep(1e-4)

    def test_other_problems_and_damaged_checkpoints_are_refused(self) -> None:
        self.case.write_text(FRONT)
        words = ["solve", "case.toml", "--restart"]
        self.assert_refuses(words, ["no checkpoint"])
        self.solve(FRONT)
        self.assert_refuses([*words, *overrides("physics.diffusion=2")], ["physics.diffusion", "now 2"], ranks=2)
        file = self.output / "checkpoint.h5"
        whole = file.read_bytes()
        at = whole.index(b'"energy"') + 12
        for ranks, damaged in ((1, b""), (2, whole[: len(whole) // 2]), (2, whole[:at] + b"#" + whole[at + 1 :])):
            file.write_bytes(damaged)
            self.assert_refuses(words, ["checkpoint.h5"], ranks=ranks)

    def test_an_unwritable_folder_is_reported_before_the_solve(self) -> None:
        self.case.write_text(FRONT)
        done = self.lobatto("solve", "case.toml", "--output", "case.toml/results", ranks=2, status=2)
        self.assertIn("case.toml/results", done.stderr)
        self.assertNotIn("unknowns", done.stdout)

    def test_a_failed_write_leaves_the_previous_results(self) -> None:
        def contents() -> dict[Path, bytes]:
            return {file: file.read_bytes() for file in self.output.iterdir()}

        self.solve(FRONT)
        before = contents()
        for checkpoint in ("true", "false"):
            # The limit on a file's size stands for a full disk. It is set once MPI has made its own files.
            os.mkfifo(self.folder / "pipe.toml")
            words = ["solve", "pipe.toml", "--output", self.output.name, *overrides(f"files.checkpoint={checkpoint}")]
            with subprocess.Popen(
                command(*words), cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE
            ) as run:
                with (self.folder / "pipe.toml").open("w") as pipe:
                    resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (300, 300))
                    pipe.write(FRONT)
                errors = run.communicate(timeout=120)[1].decode()
            (self.folder / "pipe.toml").unlink()
            self.assertEqual(run.returncode, 2, errors)
            self.assertIn(self.output.name, errors)
            self.assertEqual(contents(), before)


if __name__ == "__main__":
    unittest.main()
