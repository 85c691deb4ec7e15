"""Runs every case under examples/ and in the manual.

A comment `# test with: WORDS` adds to the command. `# expect: NAME = VALUE +- RELATIVE` checks an output, an entry of
`eigenvalues`, or the last `energy`.
"""

import re
import shlex
import unittest
from pathlib import Path

from support import ROOT, CommandTest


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

    def test_manual(self) -> None:
        cases = blocks("case-file.md", "toml") + blocks("periodic.md", "toml") + blocks("time.md", "toml")
        self.assertTrue(cases)
        for text in cases:
            with self.subTest(text.splitlines()[0]):
                self.case.write_text(text)
                self.check(self.case)


if __name__ == "__main__":
    unittest.main()
