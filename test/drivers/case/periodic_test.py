"""Periodic sides, from a case's entries and from the links of a Gmsh file."""

import math
import subprocess
import unittest

from support import CommandTest

SECTOR = """\
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Rotate {{0, 0, 1}, {0, 0, 0}, Pi/6} { Duplicata { Point{2, 3}; } }
Line(1) = {2, 3}; Circle(2) = {3, 1, 5}; Line(3) = {4, 5}; Circle(4) = {2, 1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
made[] = Extrude {0, 0, 0.4} { Surface{1}; };
Periodic Surface {made[4]} = {made[2]} Rotate {{0, 0, 1}, {0, 0, 0}, Pi/6};
Periodic Surface {made[0]} = {1} Translate {0, 0, 0.4};
Physical Volume("tube") = {made[1]};
Physical Surface("bore") = {made[5]}; Physical Surface("rim") = {made[3]};
Physical Surface("top") = {made[0]}; Physical Surface("bottom") = {1};
Mesh.MeshSizeMax = 0.5;
"""

TUBE = """\
mesh = {file = "part.geo"}
physics = {type = "elasticity", young = 1000, poisson = 0.3}
boundary = [{on = "bore", pressure = 1}]
periodic = [{on = "top", like = "bottom", jump = [0, 0, 4e-4]}]
adapt = {tolerance = 1e-4}
output = [
  {name = "u", quantity = "value_x", at = [1, 0, 0.1]},
  {name = "v", quantity = "value_y", at = [1, 0, 0.1]},
  {name = "pull", quantity = "force_z", on = "top"},
]
"""

SQUARE = """\
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Periodic Curve {2} = {4} Translate {1, 0, 0};
Mesh.MeshSizeMax = 0.4;
"""

# The source x has the mean 1/2, and makes u symmetric about the joined sides only if they are joined.
STRIP = """\
mesh = {file = "part.msh"}
physics = {type = "scalar", reaction = 1, source = "x"}
space = {degree = 6}
output = [{name = "u", quantity = "value", at = [0, 0.3]}]
"""

RING = """\
Point(1) = {0, 0.995, 0}; Point(2) = {0, 1.005, 0}; Line(1) = {1, 2};
face[] = Extrude {0.02, 0, 0} { Line{1}; Layers{1}; Recombine; };
made[] = Extrude {{1, 0, 0}, {0, 0, 0}, Pi/8} { Surface{face[1]}; Layers{2}; Recombine; };
Physical Volume("ring") = {made[1]}; Physical Surface("first") = {face[1]}; Physical Surface("last") = {made[0]};
"""

RINGING = """\
mesh = {file = "part.geo"}
physics = {type = "elasticity", young = 1, poisson = 0.3, density = 1}
periodic = [{on = "last", like = "first", angle = 22.5, axis = [1, 0, 0]}]
eigen = {count = 6}
adapt = {tolerance = 2e-3}
"""

SLAB = """\
mesh = {generate = "box", shape = "prism", divisions = [2, 1, 1]}
physics = {type = "scalar", source = "exp(x) + y"}
boundary = [{on = "zmin", value = 0}]
periodic = [{on = "xmax", like = "xmin", jump = 0}, {where = "y > 0.99", like_where = "y < 0.01"}]
adapt = {strategy = "h", tolerance = 0.03}
output = [{name = "out", quantity = "flux", on = "zmin"}]
"""

WAVE = """\
mesh = {generate = "box", shape = "line", divisions = [4]}
physics = {type = "scalar", diffusion = 0.01, velocity = [1], source = "exact"}
periodic = [{on = "xmax", like = "xmin", jump = 1}]
exact = {value = "x + cos(2*pi*(x - t))"}
time = {end = 0.25, initial = "exact", tolerance = 1e-6}
space = {degree = 8}
output = [{name = "u", quantity = "value", at = [1]}]
"""


class Periods(CommandTest):
    def mesh(self, script: str, *flags: str) -> None:
        (self.folder / "part.geo").write_text(script)
        words = ["gmsh", "-2", "part.geo", "-o", "part.msh", *flags]
        subprocess.run(words, cwd=self.folder, capture_output=True, check=True)

    def test_a_sector_of_a_stretched_tube_gives_lames_solution(self) -> None:
        (self.folder / "part.geo").write_text(SECTOR)
        results = self.solve(TUBE, ranks=2)
        self.assertEqual((results["status"], results["warnings"]), ("converged", []))
        axial = 1000 * 1e-3 + 0.3 * 2 / 3
        self.assert_near(results["outputs"]["u"], (5 / 3 - 0.3 * (axial - 1)) / 1000, 1e-4)
        self.assertLess(abs(results["outputs"]["v"]), 1e-7)
        self.assert_near(results["outputs"]["pull"], axial * math.pi / 4, 1e-6)

    def test_a_sector_of_a_thin_ring_slides_spins_twists_and_breathes(self) -> None:
        (self.folder / "part.geo").write_text(RING)
        slide, spin, bend, bend_too, twist, breathe = self.solve(RINGING)["eigenvalues"]
        self.assertLess(abs(slide) + abs(spin), 1e-10)
        self.assert_near(bend, 0.01**2 / 12 * (16 * 255) ** 2 / 257, 0.01)  # 16 waves, without shear.
        self.assert_near(bend_too, bend, 1e-5)
        self.assert_near(twist, 0.8, 1e-4)
        self.assert_near(breathe, 1, 1e-4)

    def test_links_are_read_from_each_format(self) -> None:
        for flags in (["msh2"], ["msh2", "-bin"], ["msh40"], ["msh41"], ["msh41", "-bin"], ["msh41", "-order", "2"]):
            with self.subTest(flags):
                self.mesh(SQUARE, "-format", *flags)
                self.assert_near(self.solve(STRIP)["outputs"]["u"], 0.5, 1e-8)
        self.assert_near(self.solve(STRIP, "mesh.links=false")["outputs"]["u"], math.tanh(0.5), 1e-8)

    def test_a_link_that_is_no_period_gets_a_warning(self) -> None:
        self.mesh(SQUARE.replace("Translate {1, 0, 0}", "Affine {-1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}"))
        results = self.solve(STRIP)
        self.assertIn("curves 2 to 4 are not honoured", results["warnings"][0])
        self.assert_near(results["outputs"]["u"], math.tanh(0.5), 1e-8)

    def test_a_restart_on_other_ranks_keeps_the_periods_and_the_balance(self) -> None:
        self.solve(SLAB, "adapt.max_steps=1", ranks=3, status=3)
        results = self.solve(SLAB, ranks=2, restart=True)
        self.assertEqual(results["status"], "converged")
        self.assert_near(results["outputs"]["out"], 0.5 - math.e, 1e-8)

    def test_a_transient_case_keeps_its_jump(self) -> None:
        self.assert_near(self.solve(WAVE, ranks=2)["outputs"]["u"], 1, 1e-4)

    def test_bad_entries_are_refused(self) -> None:
        for old, new, words in (
            ('like = "xmin"', 'like = "zmin"', ["periodic[0]", "do not match", "belongs at"]),
            ('like = "xmin", ', "", ["periodic[0]", "like_where"]),
            ("jump = 0", "jump = [1, 2]", ["periodic[0].jump", "a number"]),
            ("jump = 0", "axis = [1, 0, 0]", ["give an angle too"]),
            ("jump = 0", "jumps = 0", ["jumps", "jump"]),
        ):
            with self.subTest(new):
                self.case.write_text(SLAB.replace(old, new))
                self.assert_refuses(["solve", "case.toml"], words, ranks=2)


if __name__ == "__main__":
    unittest.main()
