"""The command still reads the cases of release 0.1.0, and continues from the files that it wrote."""

import json
import re
import shutil
import unittest
from pathlib import Path
from typing import Any

from support import CommandTest, overrides

EXAMPLES = Path(__file__).resolve().parent / "examples"
STORED = EXAMPLES.with_name("stored")


def fields(value: Any, path: str = "") -> set[str]:
    """The path and the kind of every value in a JSON document."""
    if isinstance(value, dict):
        return {f"{path}: object"}.union(*(fields(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {f"{path}: array"}.union(*(fields(item, f"{path}[]") for item in value))
    return {f"{path}: {'text' if isinstance(value, str) else 'null' if value is None else 'number'}"}


class Stored(CommandTest):
    def restart(self, name: str, ranks: int) -> Any:
        """The stored run was stopped after three steps."""
        shutil.copy(STORED / f"{name}.toml", self.folder)
        shutil.rmtree(self.output, ignore_errors=True)
        shutil.copytree(STORED / name, self.output)
        then = self.results()
        self.lobatto("solve", f"{name}.toml", "--output", self.output, "--restart", ranks=ranks)
        now = self.results()

        self.assertEqual((now["format"], now["status"]), (1, "converged"))
        self.assertEqual(fields(then) - fields(now), {".reason: text"})  # A converged run has none.
        for old, new in zip(then["steps"][:2], now["steps"][:2], strict=True):
            self.assertEqual({key: new[key] for key in old}, old)
        self.assertEqual(now["steps"][2]["dofs"], then["steps"][2]["dofs"])
        self.assert_near(now["steps"][2]["energy"], then["steps"][2]["energy"], 1e-6)
        return now

    def test_restart_with_cut_cells(self) -> None:
        for ranks in (1, 2):
            self.assert_near(self.restart("slit", ranks)["steps"][-1]["energy"], 0.0945049, 1e-5)

    def test_restart_with_exact_geometry_and_a_goal(self) -> None:
        self.assert_near(self.restart("membrane", 2)["outputs"]["stress"], 92.65818, 1.25e-2)

    def test_mesh(self) -> None:
        then = json.loads((STORED / "hybrid.json").read_text())
        now = json.loads(self.lobatto("mesh", STORED / "hybrid.h5", "--json", ranks=2).stdout)
        self.assertEqual(fields(then) - fields(now), set())
        for key in ("cells", "vertices", "boundary_facets"):
            self.assertEqual(now[key], then[key])
        for old, new in zip(then["groups"], now["groups"], strict=True):
            self.assertEqual({key: new[key] for key in old}, old)
        self.assert_near(now["measure"], 3, 1e-12)


class Examples(CommandTest):
    def test_cases_keep_their_meaning(self) -> None:
        """The last digits depend on the steps that a run takes, which are no promise."""
        cases = sorted(case for case in EXAMPLES.rglob("*.toml") if case.parent.name != "nist")
        self.assertEqual(len(cases), 8)
        for case in cases:
            with self.subTest(str(case.relative_to(EXAMPLES))):
                text = case.read_text()
                words = " ".join(re.findall(r"^# test with: (.*)", text, re.MULTILINE)).split()
                self.lobatto("solve", case, "--output", self.output, *words)
                results = self.results()
                found = results["outputs"] | {"energy": results["steps"][-1]["energy"]}
                found |= {f"eigenvalues[{i}]": value for i, value in enumerate(results["eigenvalues"])}
                for name, value in re.findall(r"^# expect: (.*) = (.*) \+-", text, re.MULTILINE):
                    self.assert_near(found[name], float(value), 2e-3)

    def test_nist_cases_take_a_step(self) -> None:
        cases = sorted(EXAMPLES.glob("nist/*.toml"))
        self.assertEqual(len(cases), 13)
        for case in cases:
            with self.subTest(case.name):
                self.lobatto("solve", case, "--output", self.output, *overrides("adapt.max_steps=1"), status=3)
                self.assertEqual(len(self.results()["steps"]), 1)


if __name__ == "__main__":
    unittest.main()
