"""VTK itself reads the solution back, and finds the field inside the cells."""

import json
import math
import shutil
import subprocess
import sys
import unittest
from pathlib import Path
from typing import Any

from support import ONE_SOLVE, CommandTest

DIMENSIONS = {"line": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3, "prism": 3, "pyramid": 3}

DISC = """\
mesh = {vertices = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]], cells = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1]]}
geometry = [{on = "*", surface = "x^2 + y^2 - 1"}]
physics = {type = "scalar", reaction = 1, source = 1}
space = {degree = 1}
"""


def python_with_vtk() -> str | None:
    """Debian's VTK serves the system's Python, which need not be the one that runs this."""
    for python in filter(None, (sys.executable, shutil.which("python3", path="/usr/bin"))):
        if subprocess.run([python, "-c", "import vtkmodules"], capture_output=True, check=False).returncode == 0:
            return python
    return None


PYTHON = python_with_vtk()


@unittest.skipIf(PYTHON is None, "VTK is not installed")
class ReadBack(CommandTest):
    def samples(self) -> Any:
        words = [str(PYTHON), str(Path(__file__).with_name("vtk_probe.py")), str(self.output / "solution.pvtu")]
        done = subprocess.run(words, capture_output=True, text=True, check=True)
        self.assertNotIn("ERR", done.stderr)
        return json.loads(done.stdout)

    def test_every_shape_with_mixed_degrees(self) -> None:
        for shape, dimension in DIMENSIONS.items():
            with self.subTest(shape):
                results = self.solve(
                    ONE_SOLVE,
                    f"mesh.shape={shape}",
                    f"mesh.divisions={[3, 2, 1][:dimension]}",
                    "space.degree=5 + 3.4*x",
                    "exact.value=(0.3 + x - 0.7*y + 0.4*z)^5 + x*y*z",
                    "output=[]",
                    ranks=2,
                )
                samples = self.samples()
                self.assertEqual(len(samples), results["steps"][0]["cells"])
                self.assertGreaterEqual({sample["degree"] for sample in samples}, {5, 6, 7})
                self.assertEqual({sample["rank"] for sample in samples}, {0, 1})
                for sample in samples:
                    x, y, z = sample["x"]
                    s = 0.3 + x - 0.7 * y + 0.4 * z
                    self.assertAlmostEqual(sample["u"][0], s**5 + x * y * z, delta=1e-9)
                    # VTK 9.1 finds the coordinates of a point in a Lagrange wedge, but calls some such points outside.
                    if shape != "prism" or sample["probed"][0] != 0:
                        self.assertAlmostEqual(sample["probed"][0], s**5 + x * y * z, delta=1e-6)
                    self.assertAlmostEqual(sample["gradient"][0], 5 * s**4 + y * z, delta=1e-6)

    def test_a_rank_without_cells(self) -> None:
        self.solve(ONE_SOLVE, "mesh.divisions=[1, 1]", "adapt.max_steps=1", ranks=3, status=3)
        indicators = [sample["indicator"] for sample in self.samples()]
        self.assertEqual(len(indicators), 2)
        self.assert_near(math.hypot(*indicators), self.results()["steps"][0]["estimate"]["absolute"], 1e-9)

    def test_curved_cells_get_the_nodes_that_their_shape_needs(self) -> None:
        self.solve(DISC)
        for sample in self.samples():
            self.assertEqual(sample["degree"], 1)
            self.assertGreater(sample["nodes"], 15)

    def test_displacement_and_stress(self) -> None:
        physics = 'physics={type = "elasticity", model = "plane-stress", young = 2, poisson = 0, body_force = "exact"}'
        self.solve(ONE_SOLVE, physics, 'exact.value=["x^2", "3*x"]')
        for sample in self.samples():
            x = sample["x"][0]
            expected = [x * x, 3 * x, 0, 4 * x, 0, 0, 3, 0, 0]
            for value, reference in zip(sample["u"] + sample["stress"], expected, strict=True):
                self.assertAlmostEqual(value, reference, delta=1e-9)


if __name__ == "__main__":
    unittest.main()
