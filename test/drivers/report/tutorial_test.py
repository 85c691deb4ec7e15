"""Runs the tutorial's commands, and holds them to the exact solution. With REWRITE=1, renews what the page quotes."""

import json
import math
import os
import re
import shlex
import shutil
import unittest

from support import ROOT, CommandTest

PAGE = ROOT / "docs/tutorial.md"
COMMAND_AND_QUOTE = re.compile(r"```sh\n(?:mpirun -n (\d) )?lobatto (.*?)\n```.*?```text\n(.*?)\n```", re.DOTALL)


def exact_outputs() -> dict[str, float]:
    """From Prandtl's function. Along each ray from the groove's axis it is integrated exactly."""
    a, b, g_theta, rays = 10, 5, 80_000 * 0.002 / 20, 1000
    half_angle = math.acos(b / (2 * a))
    torque = 0.0
    for ray in range(rays):
        c = 2 * a * math.cos((ray + 0.5) / rays * half_angle)
        inner, outer = (c * r**3 / 3 + b**2 * r**2 / 2 - r**4 / 4 - b**2 * c * r for r in (b, c))
        torque += g_theta * (outer - inner) * 2 * half_angle / rays
    return {"peak": math.sqrt(3) * g_theta * (2 * a - b), "torque": torque}


def excerpt(printed: str, quote: str) -> str:
    """The printed paragraphs that start as those of the quote do, without the lines of progress."""
    paragraphs = re.sub(r"^ *\.\.\. .*\n", "", printed, flags=re.MULTILINE).strip("\n").split("\n\n")
    starts = [re.split(r"[:\n]", paragraph)[0] for paragraph in quote.split("\n\n")]
    return "\n\n".join(part.strip("\n") for start in starts for part in paragraphs if part.lstrip().startswith(start))


def wording(text: str) -> list[str]:
    """Numbers, and with them the steps and their solvers, may differ between machines."""
    return re.findall(r"[A-Za-z]{3,}", re.sub(r"^ +\d.*", "", text, flags=re.MULTILINE))


@unittest.skipIf(shutil.which("gmsh") is None, "Gmsh is not installed")
class Tutorial(CommandTest):
    def test_from_the_step_file_to_the_peak_stress(self) -> None:
        shutil.copytree(ROOT / "examples/shaft", self.folder, dirs_exist_ok=True)
        page = PAGE.read_text()
        self.assertIn(re.findall(r"```toml\n(.*?)```", page, flags=re.DOTALL)[0], self.case.read_text())
        commands = COMMAND_AND_QUOTE.findall(page)
        for (ranks, words, quote), status in zip(commands, (0, 0, 3), strict=True):
            printed = excerpt(self.lobatto(*shlex.split(words), ranks=int(ranks or 1), status=status).stdout, quote)
            if os.environ.get("REWRITE") == "1":
                page = page.replace(f"```text\n{quote}\n```", f"```text\n{printed}\n```")
                PAGE.write_text(page)
            else:
                self.assertEqual(wording(printed), wording(quote))

        results, exact = self.results(), exact_outputs()
        self.assertIn(f"{exact['peak']:.2f} MPa", page)
        self.assertIn(f"{exact['torque']:,.0f} N mm", page)
        for name, value in exact.items():
            self.assertAlmostEqual(results["outputs"][name], value, delta=results["output_errors"][name], msg=name)
            self.assertLess(results["output_errors"][name], 0.0125 * value)
        self.assertAlmostEqual(results["output_places"]["peak"][2], 5, delta=0.05)
        welded = json.loads((self.folder / "welded.results/results.json").read_text())
        self.assertEqual(welded["output_status"]["peak"], "singular")


if __name__ == "__main__":
    unittest.main()
