"""Extremes, principal values, the outputs' errors and verdicts, singularities and frequencies."""

import math
import re
import unittest
from typing import Any

from support import CommandTest

L_MESH = """\
[mesh]
vertices = [[0, 0], [1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1]]
cells = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 6], [0, 6, 7]]
"""
MEMBRANE = f"""physics = {{type = "scalar", source = 1}}
boundary = [{{on = "*", value = 0}}]
output = [
  {{name = "corner", quantity = "gradient_x", at = [0, 0]}},
  {{name = "volume", quantity = "integral"}},
  {{name = "steepest", quantity = "max_gradient"}},
  {{name = "beyond", quantity = "max_gradient", radius = 0.1}},
]
{L_MESH}"""

TUBE = """\
mesh = {vertices = [[1, 0], [2, 0], [0, 2], [0, 1]], cells = [[0, 1, 2, 3]], refine = 1}
define = {r = "sqrt(x^2 + y^2)"}
geometry = [{where = "near(r, 1)", surface = "r - 1"}, {where = "near(r, 2)", surface = "r - 2"}]
physics = {type = "elasticity", model = "plane-stress", young = 1000, poisson = 0.3}
boundary = [
  {where = "near(x, 0)", symmetry = true},
  {where = "near(y, 0)", symmetry = true},
  {where = "near(r, 1)", pressure = 3},
]
output = [
  {name = "peak", quantity = "max_von_mises"},
  {name = "outside", quantity = "max_von_mises", where = "near(r, 2)"},
  {name = "tension", quantity = "max_principal"},
  {name = "compression", quantity = "min_principal"},
  {name = "swell", quantity = "max_value"},
  {name = "middle", quantity = "principal_1", at = [0.9, 1.2]},
  {name = "thinning", quantity = "strain_zz", at = [0.9, 1.2]},
  {name = "stretch", quantity = "max_principal_strain"},
  {name = "shear", quantity = "stress_xy", at = [1.5, 0]},
]
"""
LAME = {"peak": 7, "outside": 2, "tension": 5, "compression": -3, "swell": 5.9e-3, "middle": 1 + 4 / 2.25}
LAME |= {"thinning": -6e-4, "stretch": 5.9e-3, "shear": 0}


def box(shape: str, divisions: list[int]) -> str:
    return f'mesh = {{generate = "box", shape = "{shape}", divisions = {divisions}}}\n'


def exponents(results: Any) -> dict[str, float]:
    return {place["cause"]: place["exponent"] for place in results["singularities"]}


class Extremes(CommandTest):
    def test_a_peak_between_the_nodes_is_found_in_every_shape(self) -> None:
        text = """physics = {type = "scalar", source = "exact"}
boundary = [{on = "*", value = "exact"}]
exact = {value = "1 - (x - 0.37)^2 - 2*(y - 0.61)^2 - (z - 0.23)^2 + 0.5*(x - 0.37)*(y - 0.61)"}
output = [
  {name = "top", quantity = "max_value"},
  {name = "face", quantity = "max_value", on = "zmax"},
  {name = "edge", quantity = "max_value", where = "near(y, 1) and near(z, 0)"},
  {name = "bottom", quantity = "min_value"},
]
"""
        expected = {"top": (1, [0.37, 0.61, 0.23]), "face": (1 - 0.77**2, [0.37, 0.61, 1])}
        expected["edge"] = (1 - 2 * 0.39**2 - 0.23**2 + 0.0975**2, [0.4675, 1, 0])
        expected["bottom"] = (1 - 0.63**2 - 2 * 0.61**2 - 0.77**2 - 0.5 * 0.63 * 0.61, [1, 0, 1])
        for ranks, shape in enumerate(("tetrahedron", "hexahedron", "prism", "pyramid")):
            results = self.solve(box(shape, [2, 2, 2]) + text, ranks=1 + ranks % 3)
            for name, (value, place) in expected.items():
                with self.subTest(shape=shape, name=name):
                    self.assert_near(results["outputs"][name], value, 1e-8)
                    self.assertLess(math.dist(results["output_places"][name], place), 1e-4)

    def test_principal_values_of_a_uniform_strain(self) -> None:
        """The strain has the eigenvalues 4, 1 and 1, and lambda = mu = 1."""
        text = """physics = {type = "elasticity", young = 2.5, poisson = 0.25}
boundary = [{on = "*", value = ["2*x + 2*y + z", "2*y + z", "x + y + 2*z"]}]
"""
        expected = {"principal_1": 14, "principal_3": 8, "principal_strain_1": 4, "principal_strain_2": 1}
        expected |= {"strain_xy": 1, "von_mises": 6, "min_principal": 8}
        text += "".join(f'[[output]]\nquantity = "{name}"\nat = [0.3, 0.4, 0.5]\n' for name in expected)
        results = self.solve(box("hexahedron", [1, 1, 1]) + text)
        for name, value in expected.items():
            self.assert_near(results["outputs"][name], value, 1e-10)
        self.assert_near(results["largest_stress"]["value"], 6, 1e-10)
        field = (self.output / "solution.pvtu").read_text()
        for name in ("principal_stress", "strain", "principal_strain"):
            self.assertIn(f'Name="{name}"', field)

    def test_an_anisotropic_sheet_thins_as_its_compliance_says(self) -> None:
        """The matrix is that of lambda = mu = 1."""
        rows = [[(2 * (i == j) + 1 if max(i, j) < 3 else int(i == j)) for j in range(6)] for i in range(6)]
        text = f"""physics = {{type = "elasticity", model = "plane-stress", stiffness = {rows}}}
region = [{{on = "*", expansion = 1, temperature = 2}}]
boundary = [{{on = ["xmin", "xmax"], pressure = -10}}]
output = [{{quantity = "strain_zz", at = [0.5, 0.5]}}]
"""
        self.assert_near(self.solve(box("triangle", [1, 1]) + text)["outputs"]["strain_zz"], 2 - 1, 1e-10)

    def test_extremes_are_goals(self) -> None:
        results = self.solve(TUBE, 'adapt={goal = ["peak", "swell"], tolerance = 1e-4}', ranks=2)
        for name in ("peak", "swell"):
            self.assert_near(results["outputs"][name], LAME[name], 1.25e-4)
            self.assertEqual(results["output_status"][name], "settled")
            self.assert_near(math.hypot(*results["output_places"][name]), 1, 1e-6)


class Errors(CommandTest):
    def test_they_cover_the_true_ones_in_a_tube(self) -> None:
        for tolerance in (3e-2, 1e-3, 1e-5):
            results = self.solve(TUBE, f"adapt.tolerance={tolerance}")
            errors = {name: abs(results["outputs"][name] - value) for name, value in LAME.items()}
            ratios = sorted(results["output_errors"][name] / error for name, error in errors.items())
            self.assertGreater(ratios[0], 1)
            self.assertLess(ratios[len(ratios) // 2], 10)
            self.assertEqual(results["output_status"]["peak"], "moving" if tolerance > 1e-2 else "settled")
            self.assertEqual(results["singularities"], [])
        self.assertEqual(set(results["output_status"].values()), {"settled"})

    def test_only_the_digits_that_hold_are_printed(self) -> None:
        self.case.write_text(TUBE + "adapt = {tolerance = 1e-3}\n")
        printed = re.findall(r"^  peak +[67]\.(\d+) ", self.lobatto("solve", "case.toml").stdout, re.MULTILINE)
        self.assertEqual(len(printed[0]), -math.floor(math.log10(self.results()["output_errors"]["peak"])))


class Singularities(CommandTest):
    def test_exponents_and_causes(self) -> None:
        plane = 'physics = {type = "elasticity", model = "plane-strain", young = 1, poisson = 0.3}\n'
        held = 'boundary = [{on = "xmin", value = 0}]\n'
        solid = 'physics = {type = "elasticity", young = 1, poisson = 0.3}\n'
        kellogg = 'physics = {type = "scalar", diffusion = "if((x - 0.5)*(y - 0.5) > 0, 161.4476387975881, 1)"}\n'
        scalar = 'physics = {type = "scalar"}\n'
        half = 'where = "near(y, 0) and x < 0.51"'
        square = box("triangle", [2, 2])
        roof = (
            "mesh = {vertices = [[0, 0], [1, 0], [0, 1], [-1, -0.36397023426620234]], cells = [[0, 1, 2], [0, 2, 3]]}\n"
        )
        cases: list[tuple[str, dict[str, float]]] = [
            (MEMBRANE, {"re-entrant corner": 2 / 3}),
            (plane + L_MESH, {"re-entrant corner": 0.5445}),
            (square + plane + held, {"rim of a support": 0.7112}),
            (square + plane.replace("0.3", "0") + held, {}),
            (box("tetrahedron", [2, 2, 2]) + solid + held, {"rim of a support": 0.7112}),
            (box("prism", [2, 2, 2]) + solid + held.replace("value = 0", "symmetry = true"), {}),
            (square + kellogg, {"jump of material": 0.1}),
            (square + scalar + held, {}),
            (square + scalar + f"boundary = [{{{half}, value = 0}}]", {"rim of a support": 0.5}),
            (
                square + scalar + f'boundary = [{{on = "ymax", value = 0}}, {{{half}, flux = 1}}]',
                {"jump of the boundary data": 1},
            ),
            (
                square + scalar + 'boundary = [{on = "*", value = "if(x + y < 0.5, 1, 0)"}]',
                {"jump of the boundary data": 0},
            ),
            (square + scalar + 'boundary = [{on = "*", value = "exp(-1e8*x) + y^0.1"}]', {}),
            (roof + scalar, {"kink": 0.9}),
        ]
        for number, (text, expected) in enumerate(cases):
            with self.subTest(text):
                found = exponents(self.solve(text, ranks=1 + number % 3))
                self.assertEqual(found.keys(), expected.keys())
                for cause, exponent in expected.items():
                    self.assertAlmostEqual(found[cause], exponent, delta=1e-3)

    def test_what_has_no_limit_is_told_from_what_has(self) -> None:
        results = self.solve(MEMBRANE, 'adapt={strategy = "hp", tolerance = 1e-3}', ranks=2)
        verdicts = {"corner": "singular", "volume": "settled", "steepest": "singular", "beyond": "settled"}
        self.assertEqual(results["output_status"], verdicts)
        self.assertLess(abs(results["outputs"]["volume"] - 0.2140758027), results["output_errors"]["volume"])
        away = results["outputs_away"]["steepest"]
        self.assert_near(math.hypot(*away["at"]), away["distance"], 1e-3)
        self.assertLess(results["outputs"]["beyond"], away["value"])

    def test_the_extreme_at_a_distance_follows_the_corner_function(self) -> None:
        text = MEMBRANE.replace("source = 1", "source = 0").replace("value = 0", 'value = "exact"')
        exact = "exact.value=(x^2 + y^2)^(1/3) * sin(2/3 * mod(atan2(y, x) + 0.1, 2*pi) - 0.2/3)"
        results = self.solve(text, exact, 'adapt={strategy = "hp", goal = "beyond", tolerance = 1e-3}')
        self.assert_near(results["outputs"]["beyond"], 2 / 3 * 0.1 ** (-1 / 3), 1.25e-3)

    def test_a_goal_without_a_limit_stops_early(self) -> None:
        for goal in ("corner", "steepest"):
            results = self.solve(MEMBRANE, f'adapt={{strategy = "hp", goal = "{goal}", tolerance = 1e-2}}', status=3)
            self.assertEqual((results["status"], results["output_status"][goal]), ("limit", "singular"))
            self.assertIn("no limit, because of the re-entrant corner at (0, 0)", results["reason"])
            self.assertLessEqual(len(results["steps"]), 5)

    def test_a_corner_in_a_smooth_field_is_not_singular(self) -> None:
        text = MEMBRANE.replace("source = 1", 'source = "exact"').replace("value = 0", 'value = "exact"')
        results = self.solve(text, "exact.value=exp(x + y/2)", 'adapt={goal = "corner", tolerance = 1e-6}')
        self.assertEqual((results["singularities"], results["output_status"]["steepest"]), ([], "settled"))
        self.assert_near(results["outputs"]["corner"], 1, 1.25e-6)


class Frequencies(CommandTest):
    def test_rigid_modes_are_set_apart(self) -> None:
        """Without Poisson's effect a free square has a mode of a rod: half a wave at the speed of sound."""
        text = 'physics = {type = "elasticity", model = "plane-stress", young = 8, poisson = 0, density = 2}\n'
        results = self.solve(box("quadrilateral", [2, 2]) + text, "eigen.count=8", "space.degree=8", ranks=2)
        self.assertEqual((results["rigid_modes"], results["frequencies"][:3]), (3, [0, 0, 0]))
        self.assertGreater(results["frequencies"][3], 0.5)
        self.assertLess(min(abs(frequency - 1) for frequency in results["frequencies"]), 1e-7)


if __name__ == "__main__":
    unittest.main()
