"""The report, as a browser shows it, and the tables of a study."""

import base64
import csv
import html
import json
import re
import shutil
import subprocess
import unittest
from typing import Any

from support import FRONT, ONE_SOLVE, CommandTest, overrides

CHROMIUM = shutil.which("chromium")
NAME = "=<b>bold</b> & \"quoted\", 'too'"

# Appended to a copy of the report, to tell what the browser made of it.
INSPECTION = """<script>onload = () => {
  const all = selector => [...document.querySelectorAll(selector)];
  const colours = image => {
    const context = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
    context.drawImage(image, 0, 0);
    const pixels = context.getImageData(0, 0, image.naturalWidth, image.naturalHeight).data;
    return new Set(new Uint32Array(pixels.buffer)).size;
  };
  document.title = JSON.stringify({
    colours: all("img").map(colours), curves: all("polyline").map(line => line.points.length), bold: all("b").length,
    bracket: all("#bracket").length, tables: all("table").map(table => table.id),
    names: all("#outputs td.words").map(cell => cell.textContent),
  });
};</script>"""


class Report(CommandTest):
    def inspect(self) -> Any:
        page = (self.output / "report.html").read_text()
        self.assertNotRegex(page, r'<script|href=|src="(?!data:)|url\(')
        copy = self.folder / "copy.html"
        copy.write_text(page + INSPECTION)
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
        words = [str(CHROMIUM), *flags, f"--user-data-dir={self.folder / 'profile'}", copy.as_uri()]
        shown = subprocess.run(words, capture_output=True, text=True, timeout=120, check=True).stdout
        return json.loads(html.unescape(re.findall(r"<title>(.*?)</title>", shown)[0]))

    def pictures(self) -> list[bytes]:
        return [
            base64.b64decode(data) for data in re.findall(r'base64,([^"]*)', (self.output / "report.html").read_text())
        ]

    @unittest.skipIf(CHROMIUM is None, "Chromium is not installed")
    def test_a_browser_shows_it_and_names_stay_text(self) -> None:
        results = self.solve(FRONT, f"output[0].name={json.dumps(NAME)}", "adapt.certify=true", ranks=2)
        shown = self.inspect()
        self.assertEqual((shown["names"][0], shown["bold"], shown["bracket"]), (NAME, 0, 1))
        self.assertEqual(shown["tables"], ["outputs", "history", "timings", "settings"])
        self.assertEqual(shown["curves"], 5 * [len(results["steps"])], "four errors and the output")
        self.assertEqual([count > 4 for count in shown["colours"]], [True, True, True])
        with (self.output / "history.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
        self.assertEqual([int(row["dofs"]) for row in rows], [step["dofs"] for step in results["steps"]])
        self.assertEqual(float(rows[-1]["'" + NAME]), results["outputs"][NAME])

    def test_it_stays_small_on_a_large_mesh(self) -> None:
        self.solve(ONE_SOLVE.replace('"exact"', "1").replace("atan", ""), "mesh.divisions=[120, 120]", "space.degree=1")
        self.assertLess((self.output / "report.html").stat().st_size, 300_000)

    def test_a_surface_looks_the_same_on_any_number_of_ranks(self) -> None:
        settings = ("mesh.shape=prism", "mesh.divisions=[2, 2, 2]", "space.degree=1 + 3*x", "output=[]")
        self.solve(ONE_SOLVE, *settings)
        alone = self.pictures()
        self.solve(ONE_SOLVE, *settings, ranks=3)
        self.assertEqual(len(alone), 6)
        self.assertTrue(self.pictures()[2:] == alone[2:], "the pictures of the conditions or degrees differ")

    def test_study(self) -> None:
        self.case.write_text(FRONT)
        settings = overrides("exact.value=sin(2*x + y)", "mesh.divisions=[2, 2]", "adapt.tolerance=1e-8")
        console = self.lobatto("study", "case.toml", *settings, ranks=2).stdout
        results = self.results()
        self.assertEqual([rate["degree"] for rate in results["rates"]], [1, 2, 3])
        for rate in results["rates"]:
            self.assertAlmostEqual(rate["energy"], rate["expected_energy"], delta=0.2)
            self.assertAlmostEqual(rate["l2"], rate["expected_l2"], delta=0.2)
        kinds = {fit["sequence"]: fit["kind"] for fit in results["fits"]}
        self.assertEqual((kinds["uniform h, degree 2"], kinds["adaptive p"]), ("algebraic", "exponential"))
        limit = results["limits"][1]
        self.assertAlmostEqual(limit["limit"], 0.963558185417193, delta=limit["uncertainty"])
        for table in ("sequences", "rates", "fits", "limits"):
            self.assertEqual(len((self.output / f"{table}.csv").read_text().splitlines()), len(results[table]) + 1)
        self.assertEqual((self.output / "study.tex").read_text().count(r"\begin{tabular}"), 4)
        self.assertIn("Extrapolated limits", console)
        self.assertEqual((self.output / "report.html").read_text().count("<polyline"), 14, "the error and the output")


if __name__ == "__main__":
    unittest.main()
