"""Polygons among the cells of a case file."""

import re
import unittest

from support import ROOT, CommandTest

CASE = re.findall(r"```toml\n(# A pentagon.*?)```", (ROOT / "docs/elements.md").read_text(), re.DOTALL)[0]


class Polygons(CommandTest):
    def test_the_case_of_the_manual_passes_the_patch_test(self) -> None:
        for ranks in (1, 3):
            self.assert_near(self.solve(CASE, ranks=ranks)["outputs"]["inside"], 0.7, 1e-12)

    def test_an_adaptive_run_takes_their_triangles(self) -> None:
        results = self.solve(CASE, "boundary[0].value=x^3 - 3*x*y^2", "adapt.tolerance=1e-8", ranks=2)
        self.assertEqual(results["status"], "converged")
        self.assert_near(results["outputs"]["inside"], 1.2**3 - 3.6, 1e-9)

    def test_a_fault_names_the_cell(self) -> None:
        self.case.write_text(CASE.replace("[[0, 1, 2, 3, 4], [2, 5, 3]]", "[[2, 5, 3], [0, 1, 2, 4, 3]]"))
        self.assert_refuses(["solve", "case.toml"], ["cell 1 of", "is not convex at"], ranks=2)


if __name__ == "__main__":
    unittest.main()
