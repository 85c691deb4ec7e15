"""Supports and loads on points, edges, interior facets and the axis; total forces and moments; temperatures."""

import math
import subprocess
import unittest
from pathlib import Path
from typing import Any

from support import CommandTest, command, overrides

BEAM = """\
mesh = {generate = "box", shape = "quadrilateral", divisions = [8, 2], upper = [4, 1]}
physics = {type = "elasticity", model = "plane-stress", young = 1000, poisson = 0.3, thickness = 0.5}
space = {degree = 3}
"""
PIN, ROLLER = 'where = "near(x, 0) and near(y, 0)"', 'where = "near(x, 4) and near(y, 0)"'
SUPPORTED = f"{BEAM}[[boundary]]\n{PIN}\nvalue = 0\n[[boundary]]\n{ROLLER}\nvalue_y = 0\n"

BAR = """\
mesh = {generate = "box", shape = "tetrahedron", divisions = [4, 2, 2], upper = [4, 1, 1]}
physics = {type = "elasticity", young = 1000, poisson = 0.3}
[[boundary]]
on = "xmin"
value = 0
"""

SLAB = """\
mesh = {generate = "box", shape = "triangle", divisions = [4, 3], upper = [2, 1]}
physics = {type = "scalar"}
[[boundary]]
on = ["xmin", "xmax"]
value = 0
"""


def entry(kind: str, *lines: str) -> str:
    return "\n".join([f"[[{kind}]]", *lines, ""])


def output(name: str, quantity: str, *lines: str) -> str:
    return entry("output", f'name = "{name}"', f'quantity = "{quantity}"', *lines)


def warned(results: Any, part: str) -> bool:
    return any(part in warning for warning in results["warnings"])


class Concentrated(CommandTest):
    def test_a_pin_and_a_roller_share_a_point_force_by_the_lever_rule(self) -> None:
        load = 'where = "near(x, 1) and near(y, 1)"'
        text = SUPPORTED + entry("boundary", load, "force = [2, -8]")
        text += output("left", "reaction_y", PIN) + output("right", "reaction_y", ROLLER)
        text += output("along", "reaction_x", 'on = "*"') + output("load", "force_y", load)
        text += output("bending", "moment_z", 'where = "near(x, 2)"', "about = [2, 0.5]")
        for ranks in (1, 3):
            results = self.solve(text, ranks=ranks)
            for name, value in {"left": 5.5, "right": 2.5, "along": -2, "load": -8, "bending": 5}.items():
                self.assert_near(results["outputs"][name], value, 1e-8)
            self.assertTrue(warned(results, "energy infinite"))
            causes = sorted(place["cause"] for place in results["singularities"])
            self.assertEqual(causes, ["point load", "point support", "point support"])

    def test_supports_that_carry_nothing_are_not_singular(self) -> None:
        text = SUPPORTED + entry("boundary", 'on = ["xmin", "xmax"]', "pressure = -10") + "[adapt]\n"
        results = self.solve(text + output("end", "value_x", "at = [4, 1]"), ranks=2)
        self.assertEqual((results["status"], results["warnings"], results["singularities"]), ("converged", [], []))
        self.assert_near(results["outputs"]["end"], 0.04, 1e-9)

    def test_an_infinite_energy_does_not_converge(self) -> None:
        text = SUPPORTED + entry("boundary", 'on = "ymax"', "pressure = 1") + "[adapt]\ntolerance = 0.5\n"
        results = self.solve(text + output("sag", "value_y", "at = [2, 0]") + output("R", "reaction_y", PIN), status=3)
        self.assertIn("point support", results["reason"])
        self.assertEqual(results["output_status"], {"sag": "singular", "R": "settled"})

    def test_an_edge_takes_a_force_and_a_support(self) -> None:
        edge = 'where = "near(x, 4) and near(z, 0)"'
        text = BAR.replace('on = "xmin"', 'where = "near(x, 0) and near(z, 0)"')
        text += entry("boundary", edge, "value_z = 0")
        text += entry("boundary", 'where = "near(x, 3) and near(z, 1)"', "force = [0, 0, -8]")
        for ranks in (1, 2):
            results = self.solve(text + output("R", "reaction_z", edge), ranks=ranks)
            self.assert_near(results["outputs"]["R"], 6, 1e-8)
            self.assertIn("line load", [place["cause"] for place in results["singularities"]])

    def test_a_point_source_gives_the_green_function(self) -> None:
        text = SLAB + entry("boundary", 'where = "near(x, 0.5) and near(y, 1/3)"', "flux = 4")
        results = self.solve(text + output("left", "flux", 'on = "xmin"') + output("mean", "integral"), ranks=2)
        self.assert_near(results["outputs"]["left"], -3, 1e-9)
        self.assert_near(results["outputs"]["mean"], 4 * 0.5 * 1.5 / 2, 1e-9)  # By reciprocity with a unit source.

    def test_what_needs_facets_is_refused_on_points(self) -> None:
        self.case.write_text(SUPPORTED + entry("boundary", PIN, "pressure = 1"))
        self.assert_refuses(["solve", "case.toml"], ["pressure", "needs facets", "force"], ranks=2)


class Totals(CommandTest):
    def test_a_force_on_a_face_is_balanced_at_the_root_and_in_each_section(self) -> None:
        cut = 'where = "near(x, 1)"'
        text = BAR + entry("boundary", 'on = "xmax"', "force = [5, 0, -3]")
        text += output("tip", "force_z", 'on = "xmax"') + output("root", "force_x", 'on = "xmin"')
        text += output("clamp", "reaction_moment_y", 'on = "xmin"', "about = [0, 0.5, 0.5]")
        text += output("twist", "moment_x", 'on = "xmax"') + output("shear", "force_z", cut)
        text += output("back", "force_z", cut, "normal = [-1, 0, 0]")
        text += output("bending", "moment_y", cut, "about = [1, 0.5, 0.5]")
        expected = {"tip": -3, "root": -5, "clamp": -12, "twist": -1.5, "shear": -3, "back": 3, "bending": 9}
        for ranks in (1, 3):
            outputs = self.solve(text, ranks=ranks)["outputs"]
            for name, value in expected.items():
                self.assert_near(outputs[name], value, 1e-7)

    def test_a_total_counts_the_thickness_and_the_circumference(self) -> None:
        rest = entry("boundary", 'on = "ymin"', "value_y = 0") + entry("boundary", 'on = "ymax"', "force = [0, 6]")
        rest += output("stress", "stress_yy", "at = [1, 0.5]")
        self.assert_near(self.solve(BEAM + rest)["outputs"]["stress"], 3, 1e-9)
        ring = BEAM.replace("plane-stress", "axisymmetric").replace(", thickness = 0.5", "")
        self.assert_near(self.solve(ring + rest)["outputs"]["stress"], 6 / (16 * math.pi), 1e-9)


class Interior(CommandTest):
    def test_a_source_and_a_film_on_a_line(self) -> None:
        line = 'where = "near(x, 0.5)"'
        text = SLAB + entry("boundary", line, "flux = 11", "robin = 1") + output("u", "integral", line)
        text += output("behind", "flux", line) + output("ahead", "flux", line, "normal = [-1, 0]")
        for ranks in (1, 3):
            outputs = self.solve(text, ranks=ranks)["outputs"]
            for name, value in {"u": 3, "behind": 6, "ahead": 2}.items():
                self.assert_near(outputs[name], value, 1e-9)

    def test_the_flux_out_of_a_closed_line_is_the_source_within(self) -> None:
        square = 'where = "near(max(abs(x - 1), 3*abs(y - 0.5)), 0.5)"'
        text = (
            SLAB.replace("triangle", "quadrilateral")
            .replace("[4, 3]", "[4, 6]")
            .replace('"scalar"', '"scalar", source = 3')
        )
        results = self.solve(text + output("out", "flux", square, 'normal = ["x - 1", "y - 0.5"]'), ranks=2)
        self.assert_near(results["outputs"]["out"], -1, 1e-9)
        self.case.write_text(text + output("out", "flux", square))
        self.assert_refuses(["solve", "case.toml"], ["normal"], ranks=2)

    def test_a_pressure_has_no_side_to_push_on(self) -> None:
        self.case.write_text(BAR + entry("boundary", 'where = "near(x, 2)"', "pressure = 1"))
        self.assert_refuses(["solve", "case.toml"], ["pressure", "inside the mesh"], ranks=2)


class Axis(CommandTest):
    def test_the_stress_beside_the_axis_of_a_spinning_shaft(self) -> None:
        text = 'mesh = {generate = "box", shape = "triangle", divisions = [3, 2]}\nspace = {degree = 3}\n'
        text += 'physics = {type = "elasticity", model = "axisymmetric", young = 1, poisson = 0.3}\n'
        text += entry("boundary", 'on = ["ymin", "ymax"]', "value_y = 0")
        for k in (3, 6, 7):
            text += output(f"hoop {k}", "stress_zz", f"at = [1e-{k}, 0.3]")
        for axis in (0, 1e-16, -1e-13, 4e-8, -4e-8):
            results = self.solve(text, f"mesh.lower=[{axis}, 0]", 'physics.body_force=["x", 0]')
            self.assertEqual(results["singularities"], [])
            for value in results["outputs"].values():
                self.assert_near(value, 3 / 7, 2e-4)


RING = """\
mesh = {vertices = [[1, 0], [2, 0], [0, 2], [0, 1]], cells = [[0, 1, 2, 3]], refine = 1}
define = {r = "sqrt(x^2 + y^2)"}
geometry = [{where = "near(r, 1)", surface = "r - 1"}, {where = "near(r, 2)", surface = "r - 2"}]
"""
HEAT = f"""{RING}physics = {{type = "scalar"}}
boundary = [{{where = "near(r, 1)", value = 120}}, {{where = "near(r, 2)", value = 20}}]
adapt = {{tolerance = 1e-7}}
"""
STRESS = f"""{RING}boundary = [{{where = "near(x, 0)", symmetry = true}}, {{where = "near(y, 0)", symmetry = true}}]
adapt = {{tolerance = 1e-5}}
output = [
  {{name = "hoop", quantity = "stress_yy", at = [1, 0]}},
  {{name = "axial", quantity = "stress_zz", at = [2, 0]}},
]
[physics]
type = "elasticity"
model = "plane-strain"
young = 2e5
poisson = 0.3
expansion = 1e-5
temperature = {{case = "heat.toml", reference = 20}}
"""


class Temperature(CommandTest):
    def check_tube(self, results: Any) -> None:
        """A thick tube with a logarithmic temperature."""
        factor = 2 * 100 / (2 * 0.7 * math.log(2))
        self.assert_near(results["outputs"]["hoop"], factor * (1 - 8 / 3 * math.log(2)), 1e-4)
        self.assert_near(results["outputs"]["axial"], 0.3 * factor * (1 - 2 / 3 * math.log(2)), 1e-4)

    def test_from_a_case_on_the_same_or_another_mesh(self) -> None:
        for refine, ranks in ((1, 1), (2, 3)):
            (self.folder / "heat.toml").write_text(HEAT.replace("refine = 1", f"refine = {refine}"))
            self.check_tube(self.solve(STRESS, ranks=ranks))

    def test_from_a_file_and_through_a_restart(self) -> None:
        (self.folder / "heat.toml").write_text(HEAT)
        self.lobatto("solve", "heat.toml")
        text = STRESS.replace('case = "heat.toml"', 'file = "heat.results/checkpoint.h5"')
        self.solve(text, "adapt.max_steps=1", "adapt.tolerance=1e-6", status=3)
        self.check_tube(self.solve(text, ranks=2, restart=True))

    def test_a_temperature_that_fell_short_is_no_ground_to_converge(self) -> None:
        (self.folder / "heat.toml").write_text(HEAT.replace("1e-7", "1e-7, max_steps = 1"))
        self.assertIn("heat.toml", self.solve(STRESS, "adapt.tolerance=1e-2", status=3)["reason"])

    def test_bad_sources_are_refused(self) -> None:
        self.case.write_text(STRESS)
        self.assert_refuses(["solve", "case.toml"], ["physics.temperature", "heat.toml"], ranks=2)
        itself = overrides("physics.temperature.case=case.toml")
        self.assert_refuses(["solve", "case.toml", *itself], ['type = "scalar"'], ranks=2)
        (self.folder / "heat.toml").write_text(SLAB)
        self.assert_refuses(["solve", "case.toml"], ["does not reach", "same body"], ranks=2)


class Printing(CommandTest):
    def test_an_output_may_be_called_like_a_column(self) -> None:
        self.solve(SLAB + output("energy", "integral") + output("output_energy", "integral"))
        headings = (self.output / "history.csv").read_text().splitlines()[0].split(",")
        self.assertEqual(headings[-2:], ["output_output_energy", "output_energy"])
        self.assertEqual(len(set(headings)), len(headings))

    @unittest.skipUnless(Path("/dev/full").exists(), "there is no device that is always full")
    def test_a_full_standard_output_is_a_failure(self) -> None:
        self.case.write_text(SLAB)
        for words in (["solve", "case.toml"], ["template"]):
            with Path("/dev/full").open("w") as full:
                done = subprocess.run(
                    command(*words), cwd=self.folder, stdout=full, stderr=subprocess.PIPE, check=False
                )
            self.assertEqual(done.returncode, 2)
            self.assertIn(b"standard output", done.stderr)


if __name__ == "__main__":
    unittest.main()
