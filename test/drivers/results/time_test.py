"""Transient and nonlinear cases, against series solutions; their series of frames, report and restart."""

import math
import signal
import subprocess
import time
import unittest
from typing import Any
from xml.etree import ElementTree

from support import CommandTest, command, overrides

QUENCH = """\
mesh = {generate = "box", shape = "line", divisions = [4]}
physics = {type = "scalar", capacity = 2, diffusion = 2}
boundary = [{on = "*", value = 0}]
time = {end = 0.1, initial = 1, tolerance = 1e-5}
adapt = {strategy = "hp", tolerance = 1e-4}
output = [{name = "middle", quantity = "value", at = [0.5]}, {name = "heat", quantity = "flux", on = "xmin"}]
"""

RADIATOR = """\
mesh = {generate = "box", shape = "line", divisions = [2], upper = [0.1]}
physics = {type = "scalar", diffusion = 55.6}
boundary = [{on = "xmin", value = 1000}, {on = "xmax", flux = "0.98*5.67e-8*(300^4 - u^4)"}]
output = [{name = "T", quantity = "value", at = [0.1]}]
"""


def quenched(t: float) -> dict[str, float]:
    decays = {k: math.exp(-((k * math.pi) ** 2) * t) for k in range(1, 999, 2)}
    return {
        "middle": sum(4 / (k * math.pi) * (-1) ** (k // 2) * decay for k, decay in decays.items()),
        "heat": -8 * sum(decays.values()),
    }


class Time(CommandTest):
    def frames(self) -> list[float]:
        entries = list(ElementTree.parse(self.output / "solution.pvd").iter("DataSet"))
        self.assertEqual({self.output / entry.attrib["file"] for entry in entries}, set(self.output.glob("*/*.pvtu")))
        return [float(entry.attrib["timestep"]) for entry in entries]

    def assert_quenched(self, results: Any, end: float = 0.1) -> None:
        self.assertEqual((results["status"], results["steps"][-1]["time"]), ("converged", end))
        for step in results["steps"]:
            for name, value in quenched(step["time"]).items():
                self.assert_near(step["outputs"][name], value, 1e-4)

    def test_outputs_hold_at_every_step(self) -> None:
        for ranks in (1, 3):
            results = self.solve(QUENCH, ranks=ranks)
            self.assert_quenched(results)
            self.assertEqual(self.frames(), [0, *(step["time"] for step in results["steps"])])
            for name, value in quenched(0.1).items():
                self.assertLess(abs(results["outputs"][name] - value), results["output_errors"][name])
        self.assertGreaterEqual((self.output / "report.html").read_text().count(">time</text>"), 4)

    def test_frames_at_given_times(self) -> None:
        self.solve(QUENCH)
        self.solve(QUENCH, "time.every=0.04", "time.times=[0.01]")
        self.assertEqual(self.frames(), [0, 0.01, 0.04, 0.08, 0.1])

    def test_restart_on_other_ranks_and_with_a_later_end(self) -> None:
        stopped = self.solve(QUENCH, "time.max_steps=20", ranks=2, status=3)
        resumed = self.solve(QUENCH, ranks=3, restart=True)
        self.assertEqual([s["outputs"] for s in resumed["steps"][:20]], [s["outputs"] for s in stopped["steps"]])
        self.assert_quenched(resumed)
        self.assert_quenched(self.solve(QUENCH, restart=True))
        later = self.solve(QUENCH, "time.end=0.2", restart=True)
        self.assert_quenched(later, 0.2)
        self.assertEqual(self.frames(), [0, *(step["time"] for step in later["steps"])])
        self.assert_refuses(["solve", "case.toml", "--restart"], ["the history ends at t = 0.2"])
        self.assert_refuses(["solve", "case.toml", "--restart", *overrides("time.initial=2")], ["time.initial was 1"])

    def test_restart_after_a_kill(self) -> None:
        self.case.write_text(QUENCH)
        words = command("solve", "case.toml", *overrides("time.max_step=1e-5", "time.step=1e-5"))
        with subprocess.Popen(words, cwd=self.folder, stdout=subprocess.DEVNULL) as run:
            while run.poll() is None and not (self.output / "series/solution_000030.pvtu").exists():
                time.sleep(0.01)
            run.send_signal(signal.SIGKILL)
        self.assertEqual(self.results()["status"], "interrupted")
        resumed = self.solve(QUENCH, restart=True)
        self.assert_quenched(resumed)
        self.assertEqual(self.frames(), [0, *(step["time"] for step in resumed["steps"])])

    def test_a_wave_goes_round_a_period(self) -> None:
        ring = """\
            mesh = {generate = "box", shape = "line", divisions = [4]}
            periodic = [{on = "xmax", like = "xmin"}]
            exact = {value = "exp(-0.04*pi^2*t) * sin(2*pi*(x - t))"}
            physics = {type = "scalar", diffusion = 0.01, velocity = 1}
            time = {end = 2, initial = "exact"}
            adapt = {strategy = "hp", tolerance = 1e-4}
        """
        results = self.solve(ring, ranks=2)
        self.assertEqual(results["status"], "converged")
        self.assertLess(max(step["error"]["energy"]["relative"] for step in results["steps"]), 2e-4)

    def test_formulas_with_u(self) -> None:
        self.assert_near(self.solve(RADIATOR, "newton.load_steps=3")["outputs"]["T"], 927.0076062, 1e-9)
        # u^2 is linear in x, and a guess of zero would have no diffusion.
        settings = ("physics.diffusion=u", "boundary[1].flux=-3.2e6", "newton.guess=900", "space.degree=8")
        self.assert_near(self.solve(RADIATOR, *settings)["outputs"]["T"], 600, 1e-8)

    def test_refusals(self) -> None:
        for case, setting, words in (
            (RADIATOR, "physics.source=t", "only in a case with [time]"),
            (RADIATOR, "boundary[0].value=u", "the solution u is known only"),
            (QUENCH, "time.end=0", "a time after the start"),
            (QUENCH, "time.tolerance=0", "give their length as step"),
            (QUENCH, "time.times=[7]", "a time from 0 to 0.1"),
            (QUENCH, "time.initial=exact", "[exact]"),
            (QUENCH, "adapt.goal=middle", "with [time]"),
            (QUENCH, "physics.capacity=0", "positive"),
            (QUENCH, "space.degree=2+t", "the time t is known only in materials"),
        ):
            self.case.write_text(case)
            self.assert_refuses(["solve", "case.toml", *overrides(setting)], [words], ranks=2)


if __name__ == "__main__":
    unittest.main()
