"""The manual's links lead somewhere, and the library's page quotes the examples as they are."""

import re
import textwrap
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def prose(page: Path) -> str:
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Pages(unittest.TestCase):
    def test_links_lead_somewhere(self) -> None:
        for page in PAGES:
            for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
                with self.subTest(page=page.name, file=file, anchor=anchor):
                    target = page.parent / file if file else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_the_readme_lists_every_page(self) -> None:
        readme = (ROOT / "README.md").read_text()
        self.assertEqual([page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme], [])

    def test_each_section_of_the_library_quotes_its_example(self) -> None:
        page = (ROOT / "docs/library.md").read_text()
        quotes = re.findall(r"```cpp\n(.*?)```", page, flags=re.DOTALL)
        for example, quote in zip(sorted(ROOT.glob("examples/*.cpp")), quotes, strict=True):
            self.assertIn(f"(../examples/{example.name})", page)
            self.assertIn(textwrap.indent(quote, "  "), example.read_text())


if __name__ == "__main__":
    unittest.main()
