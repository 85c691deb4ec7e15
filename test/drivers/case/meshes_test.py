"""Parts as people bring them: CAD files, round parts, loose selections and cells that do not match."""

import json
import math
import subprocess
import unittest
from typing import Any

from support import CommandTest

OCC = 'SetFactory("OpenCASCADE");\n'
DISC = OCC + "Disk(1) = {0, 0, 0, 1};\nMesh.MeshSizeMin = 0.5;\n"
BLOCKS = OCC + "Box(1) = {0, 0, 0, 1, 1, 1};\nBox(2) = {1, 0, 0, 1, 1, 1};\nMesh.MeshSizeMin = 0.7;\n"

TORSION = """\
mesh = {file = "part.geo"}
physics = {type = "scalar", source = 4}
boundary = [{on = "*", value = 0}]
exact = {value = "1 - x^2 - y^2"}
space = {degree = 10}
output = [{name = "rim", quantity = "value", at = [0.6, 0.8]}]
"""

STRIP = """\
mesh = {generate = "box", shape = "triangle", divisions = [10, 1], upper = [1, 0.1]}
physics = {type = "scalar", source = 1}
boundary = [{where = "near(y, 0)", value = 0}]
"""

ACROSS = """\
mesh = {file = "part.geo"}
physics = {type = "scalar"}
boundary = [{where = "near(x, 0)", value = 0}, {where = "near(x, 2)", value = 1}]
output = [{name = "u", quantity = "value", at = [0.5, 0.5, 0.5]}]
"""

PULLED = """\
mesh = {file = "part.step"}
physics = {type = "elasticity", model = "plane-stress", young = 1, poisson = 0.3}
boundary = [
  {where = "near(x, 0)", symmetry = true},
  {where = "near(y, 0)", symmetry = true},
  {where = "near(y, 200)", pressure = -1},
]
adapt = {goal = "peak", tolerance = 1e-3}
output = [{name = "peak", quantity = "max_principal"}]
"""


def tube(bore: float) -> str:
    return (
        f"{OCC}Cylinder(1) = {{0, 0, 0, 0, 0, 10, 20}};\nCylinder(2) = {{0, 0, 0, 0, 0, 10, {bore}}};\n"
        "BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }\n"
    )


def iges_box(x: float, y: float, z: float) -> str:
    """Six loose bilinear patches."""
    directory, parameters = [], []
    for face in range(6):
        corners = [[face % 2, u, v] for v in (0, 1) for u in (0, 1)]
        points = [c[(axis - face // 2) % 3] * length for c in corners for axis, length in enumerate((x, y, z))]
        directory.append(f"{128:8}{2 * face + 1:8}{6 * f'{0:8}'}00000000")
        directory.append(f"{128:8}{0:8}{0:8}{2:8}{0:8}")
        for data in ("128,1,1,1,1,0,0,1,0,0,0,0,1,1,0,0,1,1,1,1,1,1,", ",".join(map(str, points)) + ",0,1,0,1;"):
            parameters.append(f"{data:64}{2 * face + 1:8}")
    settings = "1H,,1H;,1Ha,1Ha,1Ha,1Ha,32,38,6,308,15,1Ha,1.,2,2HMM,1,1.,,1E-7,9.;"
    end = f"S{1:7}G{1:7}D{12:7}P{12:7}"
    sections = {"S": [""], "G": [settings], "D": directory, "P": parameters, "T": [end]}
    return "".join(f"{line:72}{key}{n + 1:7}\n" for key, lines in sections.items() for n, line in enumerate(lines))


class Parts(CommandTest):
    def write(self, script: str, export: str = "") -> None:
        (self.folder / "part.geo").write_text(script)
        if export:
            subprocess.run(["gmsh", "part.geo", "-0", "-o", export], cwd=self.folder, capture_output=True, check=True)

    def summary(self, name: str) -> Any:
        return json.loads(self.lobatto("mesh", name, "--json").stdout)

    def assert_warns(self, results: Any, *parts: str) -> None:
        self.assertEqual(len(results["warnings"]), 1, results["warnings"])
        for part in parts:
            self.assertIn(part, results["warnings"][0])

    def test_cad_faces_are_listed(self) -> None:
        for name in ("part.step", "part.brep"):
            self.write(tube(10), name)
            summary = self.summary(name)
            faces = [group for group in summary["groups"] if group["dimension"] == 2]
            self.assertEqual([face["number"] for face in faces], [1, 2, 3, 4])
            for face, area in zip(sorted(faces, key=lambda f: f["measure"]), (200, 300, 300, 400), strict=True):
                self.assert_near(face["measure"], area * math.pi, 1e-4)
                self.assertLess(math.hypot(*face["centre"][:2]), 1e-3)
            self.assertIn("edge 1", [group["name"] for group in summary["groups"]])
            self.assertEqual(summary["warnings"], [])

    def test_loose_faces_are_sewn(self) -> None:
        (self.folder / "part.igs").write_text(iges_box(1, 2, 3))
        summary = self.summary("part.igs")
        self.assertEqual(summary["dimension"], 3)
        self.assert_near(summary["measure"], 6, 1e-9)
        (self.folder / "part.step").write_text("ISO-10303-21;")
        self.assert_refuses(["mesh", "part.step"], ["part.step", "cut short"])

    def test_a_least_size_yields_to_tangled_cells(self) -> None:
        self.write(OCC + "Box(1) = {0, 0, 0, 10, 8, 6};\nFillet{1}{Curve{:}}{1.5}\nMesh.MeshSizeMin = 1.5;\n")
        summary = self.summary("part.geo")
        self.assert_near(summary["measure"], 105 + 3 * 71 + (15 * 2.25 + 4.5) * math.pi, 1e-5)
        self.assertEqual(summary["warnings"], [])

    def test_a_thin_wall_is_untangled(self) -> None:
        self.write(tube(19), "part.step")
        summary = self.summary("part.step")
        self.assert_near(summary["measure"], 390 * math.pi, 1e-4)
        self.assertEqual(summary["warnings"], [])

    def test_cells_grow_by_steps_from_a_small_hole(self) -> None:
        """A quarter of a wide plate in tension. Kirsch's peak is three times the load."""
        plate = "Rectangle(1) = {0, 0, 0, 200, 200};\nDisk(2) = {0, 0, 0, 1};\n"
        self.write(OCC + plate + "BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }\n", "part.step")
        results = self.solve(PULLED)
        self.assert_near(results["outputs"]["peak"], 3, 1.25e-3)

    def test_the_tip_of_a_cone_is_meshed(self) -> None:
        self.write(OCC + "Cone(1) = {0, 0, 0, 0, 0, 2, 1, 0};\n", "part.step")
        self.assert_near(self.summary("part.step")["measure"], 2 * math.pi / 3, 1e-4)

    def test_the_poles_of_a_sphere_do_no_harm(self) -> None:
        self.write(OCC + "Sphere(1) = {0, 0, 0, 1};\n", "part.step")
        summary = self.summary("part.step")
        self.assert_near(summary["measure"], 4 * math.pi / 3, 1e-5)
        self.assertLess(summary["geometry_error"], 1e-4)

    def test_a_script_without_an_order_follows_its_surfaces(self) -> None:
        self.write(DISC)
        results = self.solve(TORSION, ranks=2)
        self.assertLess(results["steps"][-1]["error"]["energy"]["relative"], 1e-4)
        self.assertEqual(results["warnings"], [])
        results = self.solve(
            TORSION, "adapt.tolerance=1e-7", "adapt.strategy=p", "adapt.max_degree=14", "mesh.size=0.4"
        )
        self.assertLess(results["steps"][-1]["error"]["energy"]["relative"], 1e-7)

    def test_a_restart_may_tighten_the_tolerance(self) -> None:
        self.write(DISC)
        self.solve(TORSION, "space.degree=2", "adapt.tolerance=5e-2")
        self.solve(TORSION, "space.degree=2", "adapt.tolerance=5e-3", restart=True)

    def test_the_geometry_error_is_fair(self) -> None:
        for order in (2, 3, 4):
            self.write(f"{DISC}Mesh.ElementOrder = {order};\n")
            error = self.solve(TORSION)["steps"][-1]["error"]["energy"]["relative"]
            self.assertTrue(0.8 < self.summary("part.geo")["geometry_error"] / error < 3, order)

    def test_errors_of_totals_and_eigenvalues_count_the_geometry(self) -> None:
        """The source in the unit disc totals 4 pi, and its lowest eigenvalue is the square of a zero of J0."""
        self.write(DISC + "Mesh.ElementOrder = 3;\n")
        text = TORSION.replace('exact = {value = "1 - x^2 - y^2"}', "adapt = {tolerance = 1e-2}")
        results = self.solve(text, 'output=[{quantity = "flux", on = "*"}]')
        self.assertLess(abs(results["outputs"]["flux"] + 4 * math.pi), results["output_errors"]["flux"])
        self.assertEqual(results["output_status"]["flux"], "settled")
        results = self.solve(text, "eigen.count=1")
        self.assertLess(abs(results["eigenvalues"][0] - 2.404825557695773**2), results["eigenvalue_errors"][0])
        self.assertLess(results["eigenvalue_errors"][0], 1e-2)

    def test_facets_are_warned_of(self) -> None:
        self.write(DISC + "Mesh.ElementOrder = 1;\n")
        self.assert_warns(self.solve(TORSION, ranks=2), "facets", "[[geometry]]")
        self.assertEqual(self.solve(TORSION + 'geometry = [{on = "*", surface = "x^2 + y^2 - 1"}]')["warnings"], [])
        self.case.write_text(TORSION.replace("[0.6, 0.8]", "[1.5, 0]"))
        self.assert_refuses(["solve", "case.toml"], ["outside", "distance of 0.5 "], ranks=2)

    def test_bodies_that_touch(self) -> None:
        self.write(BLOCKS, "part.step")
        self.assert_warns(self.solve(ACROSS, ranks=2), "touch", "not joined")
        results = self.solve(ACROSS, "mesh.file=part.step", "mesh.size=1")
        self.assert_warns(results, "2 solids")
        self.assert_near(results["steps"][-1]["outputs"]["u"], 0.25, 1e-9)

    def test_a_where_that_catches_too_much_or_too_little(self) -> None:
        self.assertEqual(self.solve(STRIP)["warnings"], [])
        both = "boundary[0].where=near(y, 0) or near(y, 0.1)"
        self.assert_warns(self.solve(STRIP, both, ranks=2), "boundary[0].where", "2 facets", "(0, 0.05)")
        apart = "boundary[0].where=near(x, 0) or (near(x, 1) and near(y, 0))"
        self.assert_warns(self.solve(STRIP, apart, ranks=2), "1 vertex", "(1, 0)")

    def test_cells_are_counted_as_given(self) -> None:
        corners = ["0,0,0", "1,0,0", "1,1,0", "0,1,0", "0,0,1", "1,0,1", "1,1,1", "0,1,1", "0,0,2"]
        nodes = "".join(f"{number + 1},{corner}\n" for number, corner in enumerate(corners))
        cells = "*Element,type=C3D8\n1,1,2,3,4,5,6,7,8\n*Element,type=C3D4\n2,5,6,7,9\n3,5,7,8,9\n"
        (self.folder / "part.inp").write_text("*Node\n" + nodes + cells)
        summary = self.summary("part.inp")
        self.assertEqual(summary["cells"], {"tetrahedron": 2, "hexahedron": 1})
        self.assertEqual((summary["boundary_facets"], summary["warnings"]), (9, []))


if __name__ == "__main__":
    unittest.main()
