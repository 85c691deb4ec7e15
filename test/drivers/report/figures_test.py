"""What the report's pictures show, against solutions that are known."""

import base64
import html
import math
import re
import statistics
import struct
import unittest
import zlib

from support import CommandTest

CUBE = """\
mesh = {generate = "box", shape = "tetrahedron", divisions = [2, 2, 2]}
physics = {type = "scalar", source = "exact"}
boundary = [{on = "*", value = "exact"}]
exact = {value = "x + 2*y + 3*z"}
space = {degree = 6}
"""

# In uniform compression, with the stress 2 and the displacement (-x / 500, 0).
BAR = """\
mesh = {generate = "box", shape = "quadrilateral", divisions = [4, 2], upper = [4, 1]}
physics = {type = "elasticity", model = "plane-stress", young = 1000, poisson = 0, density = 1}
boundary = [{on = "xmin", value = 0}, {on = "xmax", pressure = 2}, {on = ["ymin", "ymax"], value_y = 0}]
space = {degree = 4}
"""

WHITE = b"\xff\xff\xff"


def images(figure: str) -> list[list[list[bytes]]]:
    """The pixels of each view, by row and column."""
    found = []
    for data in map(base64.b64decode, re.findall(r'base64,([^"]*)', figure)):
        width, height = struct.unpack(">II", data[16:24])
        raw, row = zlib.decompressobj().decompress(data[41:]), 3 * width + 1
        found.append([[raw[i : i + 3] for i in range(y * row + 1, (y + 1) * row, 3)] for y in range(height)])
    return found


def painted(row: list[bytes]) -> list[int]:
    return [column for column, pixel in enumerate(row) if pixel != WHITE]


def sentence(figure: str, start: str) -> list[float]:
    """The numbers in the note that starts so."""
    text = re.findall(f'<p class="note">{start}(.*?)</p>', figure)[0]
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?", text)]


class Figures(CommandTest):
    def figures(self, text: str, *settings: str, ranks: int = 1) -> dict[str, str]:
        self.solve(text, *settings, ranks=ranks)
        page = (self.output / "report.html").read_text()
        return dict(re.findall(r"<figure><figcaption>(.*?)</figcaption>(.*?)</figure>", page, flags=re.DOTALL))

    def assert_all_near(self, values: list[float], references: list[float], delta: float) -> None:
        for value, reference in zip(values, references, strict=True):
            self.assertAlmostEqual(value, reference, delta=delta)

    def test_front_and_back_share_one_scale(self) -> None:
        figure = self.figures(CUBE, ranks=2)["Solution"]
        self.assertEqual(re.findall(r"<span>(.*?)</span>", figure), ["0", "1.5", "3", "4.5", "6"])
        self.assertEqual(sentence(figure, "The maximum"), [6, 1, 1, 1])
        self.assertEqual(re.findall(r'class="mark (.*?)"', figure), ["extreme", "extreme hidden"])
        # The outline is seen from both sides, mirrored. Only its lighting differs, which leaves the hue.
        hues = []
        for front, back in zip(*images(figure), strict=True):
            if len(painted(front)) > 20:
                pair = front[painted(front)[2]], back[painted(back)[-3]]
                hues.append(math.dist(*([channel / sum(pixel) for channel in pixel] for pixel in pair)))
        self.assertLess(statistics.median(hues), 0.015, "most rows must be in one band of colour")

    def test_a_maximum_inside_a_solid_is_cut_open(self) -> None:
        for shape in ("tetrahedron", "hexahedron", "prism"):
            bubble = "exact.value=1 - (x - 0.3)^2 - (y - 0.6)^2 - (z - 0.45)^2"
            figure = self.figures(CUBE, bubble, f"mesh.shape={shape}")["Solution"]
            value, *place = sentence(figure, "The maximum")
            self.assertAlmostEqual(value, 1, delta=0.005)
            self.assert_all_near(place, [0.3, 0.6, 0.45], 0.05)
            self.assertEqual(sentence(figure, "Cut open"), place[:1])
            self.assertEqual(re.findall(r'class="mark (.*?)"', figure)[0], "extreme")

    def test_the_axes_give_the_place_of_the_mark(self) -> None:
        plane = ("mesh.shape=triangle", "mesh.divisions=[3, 3]", "exact.value=1 - (x - 0.2)^2 - (y - 0.7)^2")
        figure = self.figures(CUBE, *plane, ranks=2)["Solution"]
        mark = re.findall(r'class="mark extreme" x="(.*?)%" y="(.*?)%"', figure)[0]
        for axis, (stroke, expected) in enumerate([("v4", 0.2), ("h-4", 0.7)]):
            ticks = re.findall(rf'x="([\d.]*)%" y="([\d.]*)%"><path d="M0 0{stroke}"/><text[^>]*>(.*?)<', figure)
            (first, low), (last, high) = ((float(tick[axis]), float(tick[2])) for tick in (ticks[0], ticks[-1]))
            read = low + (high - low) * (float(mark[axis]) - first) / (last - first)
            self.assertAlmostEqual(read, expected, delta=0.01)

    def test_a_bar_is_drawn_shorter_and_its_load_pushes(self) -> None:
        figures = self.figures(BAR, ranks=2)
        self.assertIn("2 throughout", figures["Von Mises stress"])
        moved = figures["Displacement"]
        self.assertEqual(sentence(moved, "The maximum")[:2], [0.008, 4])
        rows = images(moved)[0]
        row = next(row for y, row in enumerate(rows) if y > 20 and painted(rows[y - 20]))
        coloured = [column for column in painted(row) if max(row[column]) - min(row[column]) > 20]
        self.assertAlmostEqual(len(coloured) / len(painted(row)), 1 - sentence(moved, "Drawn")[0] / 500, delta=0.01)

        conditions = figures["Supports and loads"]
        self.assertIn('pressure = 2 on "xmax"', html.unescape(conditions))
        arrows = re.findall(r'class="load" x="(.*?)%".*?d="M(\S*) (\S*)L(\S*) (\S*) ', conditions)
        self.assertGreater(len(arrows), 3)
        for x, *ends in arrows:
            self.assertGreater(float(x), 90)
            self.assert_all_near([float(end) for end in ends], [22, 0, 0, 0], 0.1)
        rows = images(conditions)[0]
        row = rows[len(rows) // 2]
        support, load = row[painted(row)[3]], row[painted(row)[-4]]
        self.assertTrue(support[2] > 2 * support[0] and load[0] > 2 * load[2], "supports are blue, and loads red")

    def test_a_point_force_is_marked_as_singular(self) -> None:
        loaded = 'boundary=[{on = "xmin", value = 0}, {where = "near(x, 4) * near(y, 0.5)", force = [1, 0]}]'
        figures = self.figures(BAR, loaded, ranks=2)
        self.assertEqual(sentence(figures["Von Mises stress"], "The maximum is at the singular place"), [4, 0.5])
        self.assertIn("≥", figures["Von Mises stress"])
        conditions = figures["Supports and loads"]
        self.assertEqual(re.findall(r'class="load".*?d="M(.*?)L(\S*)', conditions), [("0.0 0.0", "22.0")])
        self.assertEqual(conditions.count('class="mark singular"'), len(self.results()["singularities"]))

    def test_rigid_modes_are_left_out(self) -> None:
        figures = self.figures(BAR, "boundary=[]", "eigen.count=6")
        captions = [caption.split(", frequency ") for caption in figures if caption.startswith("Mode")]
        self.assertEqual([mode for mode, _ in captions], ["Mode 4", "Mode 5", "Mode 6"])
        lengthwise = math.sqrt(1000) / (2 * 4)  # The speed of sound over twice the length.
        self.assertLess(min(abs(float(frequency) - lengthwise) for _, frequency in captions), 1e-3)

    def test_a_field_that_vanishes(self) -> None:
        figures = self.figures(BAR, "boundary[1].pressure=0")
        for caption in ("Von Mises stress", "Displacement"):
            self.assertIn("0 throughout", figures[caption])
        self.assertNotRegex(re.sub(r'base64,[^"]*', "", "".join(figures.values())), r"\b(nan|inf)\b")


if __name__ == "__main__":
    unittest.main()
