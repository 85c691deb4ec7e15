"""Degrees by direction, from the case file to the files of a run."""

import unittest

from support import CommandTest

BRICK = """\
mesh = {generate = "box", shape = "hexahedron", divisions = [2, 2, 2]}
exact = {value = "x^4*y*z^2"}
physics = {type = "scalar", source = "exact"}
boundary = [{on = "*", value = "exact"}]
space = {degree = [4, 1, 2], polynomials = "tensor"}
"""

CORNER = """\
mesh = {generate = "box", shape = "quadrilateral", divisions = [2, 2]}
exact = {value = "(x^2 + y^2)^0.3 + sin(9*x)"}
physics = {type = "scalar", source = "exact"}
boundary = [{on = "*", value = "exact"}]
adapt = {strategy = "hp", tolerance = 1e-4, minimise = "unknowns"}
"""


class Degrees(CommandTest):
    def test_a_list_goes_by_the_axes_of_space(self) -> None:
        for ranks in (1, 3):
            step = self.solve(BRICK, ranks=ranks)["steps"][0]
            self.assertEqual(step["dofs"], 7 * 1 * 3)
            self.assertLess(step["error"]["h1"]["relative"], 1e-12)
        self.assertIn('"degree_by_axis"', (self.output / "solution.pvtu").read_text())
        self.assertGreater(self.solve(BRICK, "space.degree=[2, 1, 4]")["steps"][0]["error"]["h1"]["relative"], 1e-3)

    def test_bad_lists_are_refused(self) -> None:
        self.case.write_text(BRICK)
        for setting, words in (
            ("space.degree=[4, 1]", ["space.degree", "3 axes"]),
            ("space.degree=[4, 0, 2]", ["space.degree", "from 1 to 20"]),
            ("space.family=lagrange", ["hierarchical"]),
            ("adapt.minimise=dofs", ["minimise", "unknowns"]),
        ):
            self.assert_refuses(["solve", "case.toml", "--set", setting], words)

    def test_a_restart_on_other_ranks_goes_on_alike(self) -> None:
        whole = self.solve(CORNER)["steps"]
        self.assertLess(whole[-1]["dofs"], 0.8 * self.solve(CORNER, "space.polynomials=trunk")["steps"][-1]["dofs"])
        self.solve(CORNER, "adapt.max_steps=12", status=3)
        steps = self.solve(CORNER, ranks=2, restart=True)["steps"]
        self.assertEqual(steps[-1]["cells"], whole[-1]["cells"])
        self.assert_near(steps[-1]["dofs"], whole[-1]["dofs"], 0.02)
        self.assertLess(steps[-1]["error"]["energy"]["relative"], 1.25e-4)


if __name__ == "__main__":
    unittest.main()
