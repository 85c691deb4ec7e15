"""Runs every case under examples/ and in the manual, and the commands of the tutorial.

A comment `# test with: WORDS` adds to the command. `# expect: NAME = VALUE +- RELATIVE` checks an output, an entry of
`eigenvalues`, or the last `energy`.
"""

import re
import shlex
import shutil
import subprocess
import unittest
from pathlib import Path

from support import MPIEXEC, PROGRAM, ROOT, CommandTest, overrides


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)


class Cases(CommandTest):
    def check(self, case: Path) -> None:
        text = case.read_text()
        words = shlex.split(" ".join(re.findall(r"^# test with: (.*)", text, re.MULTILINE)))
        self.lobatto("study" if "\n[study]" in text else "solve", case, "--output", self.output, *words, ranks=2)
        results = self.results()
        found = {f"eigenvalues[{i}]": value for i, value in enumerate(results["eigenvalues"])}
        found |= results["outputs"] | {"energy": results["steps"][-1]["energy"]}
        for line in re.findall(r"^# expect: (.*)", text, re.MULTILINE):
            name, value, relative = re.split(r" = | \+- ", line)
            self.assert_near(found[name], float(value), float(relative))

    def test_examples(self) -> None:
        cases = sorted(case for case in (ROOT / "examples").rglob("*.toml") if case.parent.name != "nist")
        self.assertTrue(cases)
        for case in cases:
            with self.subTest(str(case.relative_to(ROOT))):
                self.check(case)

    def test_first_steps_of_the_nist_problems(self) -> None:
        cases = sorted((ROOT / "examples/nist").glob("*.toml"))
        self.assertTrue(cases)
        for case in cases:
            with self.subTest(case.name):
                self.lobatto("solve", case, "--output", self.output, *overrides("adapt.max_steps=3"), status=3)
                first, _, last = self.results()["steps"]
                self.assertGreater(last["dofs"], first["dofs"])
                self.assertGreater(last["estimate"]["absolute"], 0)

    def test_manual(self) -> None:
        cases = blocks("case-file.md", "toml")
        self.assertTrue(cases)
        for text in cases:
            with self.subTest(text.splitlines()[0]):
                self.case.write_text(text)
                self.check(self.case)

    @unittest.skipIf(shutil.which("gmsh") is None, "Gmsh is not installed")
    def test_tutorial(self) -> None:
        shutil.copy(ROOT / "examples/bracket/bracket.geo", self.folder)
        for text in blocks("tutorial.md", "toml"):
            (self.folder / text.split()[1].rstrip(":")).write_text(text)
        programs = f'lobatto() {{ {shlex.quote(str(PROGRAM))} "$@"; }}\n'
        script = "".join(blocks("tutorial.md", "sh")[1:])  # The first block fetches the file and sets the path.
        script = re.sub(r"mpirun (-n \d+) lobatto", rf"{shlex.quote(MPIEXEC)} \1 {shlex.quote(str(PROGRAM))}", script)
        done = subprocess.run(
            ["sh", "-ec", programs + script], cwd=self.folder, capture_output=True, text=True, check=False
        )
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.output = self.folder / "heat.results"
        self.assert_near(self.results()["outputs"]["top"], 21.33, 1e-3)
        self.assertTrue((self.output / "report.html").exists())


if __name__ == "__main__":
    unittest.main()
