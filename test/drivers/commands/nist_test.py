"""Solves the NIST problems under examples/ with hp, and checks their errors and what these cost."""

import unittest

from support import ROOT, CommandTest, overrides

FOLDER = ROOT / "examples/nist"

# For each case with an exact solution: a tolerance, and the most unknowns of the step that meets it.
TARGETS = {
    "01-analytic": (1e-3, 400),
    "02-corner": (1e-4, 700),
    "03-elasticity": (1e-2, 700),
    "04-peak": (1e-3, 700),
    "06-boundary-layer": (1e-3, 300),
    "07-boundary-line": (1e-2, 400),
    "08-oscillatory": (1e-2, 1000),
    "09-wave-front": (3e-2, 1500),
    "10-interior-line": (1e-5, 70),
    "11-kellogg": (3e-2, 2000),
    "12-multiple": (3e-2, 4500),
    "interior-layer": (1e-2, 1800),
}


class Nist(CommandTest):
    def adapt(self, name: str, *settings: str) -> None:
        self.lobatto(
            "solve", FOLDER / f"{name}.toml", "--output", self.output, *overrides("adapt.minimise=unknowns", *settings)
        )

    def test_true_errors(self) -> None:
        self.assertEqual({case.stem for case in FOLDER.glob("*.toml")}, {*TARGETS, "05-battery"})
        for name, (tolerance, unknowns) in TARGETS.items():
            with self.subTest(name):
                self.adapt(name, f"adapt.tolerance={tolerance}")
                last = self.results()["steps"][-1]
                self.assertLessEqual(last["error"]["energy"]["relative"], 1.25 * tolerance)
                self.assertLessEqual(last["dofs"], unknowns)

    def test_battery_against_a_finer_solution(self) -> None:
        """It has no prescribed values, so the squared error of a solution is the energy that it lacks."""
        energies = []
        for tolerance in (3e-2, 3e-3):
            self.adapt("05-battery", f"adapt.tolerance={tolerance}", "adapt.max_dofs=20000")
            energies.append(self.results()["steps"][-1]["energy"])
        self.assertGreater(energies[1], energies[0])
        self.assertLessEqual(1 - energies[0] / energies[1], (1.25 * 3e-2) ** 2)


if __name__ == "__main__":
    unittest.main()
