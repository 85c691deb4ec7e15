"""Wrong input gives one message with the place and the cause; input in another dress gives the same result."""

import unittest

from support import FRONT, ONE_SOLVE, ROOT, CommandTest, overrides

# The text to replace, its replacement, and what the message must hold.
WRONG_FILES = [
    ("tolerance", "tolerence", ["case.toml:18", '"tolerance"']),
    ("[adapt]", "[adopt]", ["case.toml:17", '"adapt"']),
    ('"triangle"', "triangle", ["case.toml:3", "quotes"]),
    ('"triangle"', '"triangel"', ["case.toml:3", 'did you mean "triangle"']),
    ("tolerance", 100_000 * "a." + "a", ["case.toml", "nested"]),
    ("1e-3", "0,001", ["case.toml:18", "0.5"]),
    ("0.8))", "0.8)", ["case.toml:15", "exact.value"]),
    ('on = "*"', 'on = "left"', ["case.toml:11", "left", "xmin"]),
    ('on = "*"', 'where = "x > 2"', ["case.toml:11", "xmin"]),
    ('on = "*"\n', "", ["case.toml:10", "where"]),
    ("[0.4, 0.5]", "[1.4, 0.5]", ["case.toml:23", "outside"]),
    ('source = "exact"', 'source = "log(0.9 - x - y)"', ["case.toml:8", "physics.source"]),
    ('source = "exact"', "young = 1", ["case.toml:8", "diffusion"]),
]

WRONG_SETTINGS = [
    ("space.degree=21", ["space.degree", "21", "20"]),
    ("space.degree=1 + 40*x*y", ["space.degree", "cell"]),
    ("mesh.refine=20", ["mesh.refine", "memory"]),
    ("mesh.divisions=[1e6, 1e6]", ["mesh.divisions", "memory"]),
    ("mesh.divisions=[2, 2.5]", ["mesh.divisions[1]", "whole"]),
    ("mesh.file=part.msh", ["together with file"]),
    ("adapt.tolerance=nan", ["adapt.tolerance", "finite"]),
    ("adapt.tolerance=x", ["adapt.tolerance", "without x"]),
    ("adapt.goal=midle", ['"middle"']),
    ("physics.diffusion=x - 0.5", ["physics.diffusion", "positive"]),
    ("physics.reaction=nx", ["physics.reaction", "normal"]),
    ("boundary[0].flux=1", ["together with value"]),
    ("boundary.value=1", ["boundary[0]"]),
    ("define.a=a + 1", ["define.a"]),
    ("space.singular=semi-radial", ["[[singularity]]"]),
    ("tolerance", ["KEY=VALUE"]),
]


class WrongInput(CommandTest):
    def test_files(self) -> None:
        for i, (old, new, parts) in enumerate(WRONG_FILES):
            self.case.write_text(FRONT.replace(old, new))
            with self.subTest(new[:40]):
                self.assert_refuses(["solve", "case.toml"], parts, ranks=1 + i % 2)

    def test_settings(self) -> None:
        self.case.write_text(FRONT)
        for i, (setting, parts) in enumerate(WRONG_SETTINGS):
            with self.subTest(setting):
                self.assert_refuses(["solve", "case.toml", *overrides(setting)], parts, ranks=2 if i % 4 == 1 else 1)

    def test_command_line(self) -> None:
        self.assert_refuses([], ["Usage"])
        self.assert_refuses(["slove", "case.toml"], ['"solve"'], ranks=2)
        self.assert_refuses(["solve", "case.toml", "--restrat"], ['"--restart"'])
        self.assert_refuses(["solve", "nowhere.toml"], ["nowhere.toml", "No such file"], ranks=2)
        self.assert_refuses(["solve", "."], ["directory"])

    def test_petsc_options(self) -> None:
        self.case.write_text(ONE_SOLVE)
        self.assert_refuses(["solve", "case.toml", "--", "-ksp_type", "guess"], ["guess"], ranks=2)
        done = self.lobatto("solve", "case.toml", "--", "-ksp_view", "-ksp_veiw", "-log_view")
        self.assertIn("KSP Object", done.stdout)
        self.assertEqual(len(self.results()["warnings"]), 1)
        self.assertIn("-ksp_veiw", done.stderr)

    def test_an_iteration_that_fails_gives_no_result(self) -> None:
        self.case.write_text(ONE_SOLVE)
        self.lobatto("solve", "case.toml", "--", "-ksp_type", "cg", "-pc_type", "jacobi", "-ksp_max_it", "1", status=1)
        self.assertFalse((self.output / "results.json").exists())


class RightInput(CommandTest):
    def test_encodings(self) -> None:
        text = "# Wärme\n" + ONE_SOLVE.replace("middle", "Θ 𝜃")
        expected = self.solve(text)["outputs"]
        self.assertEqual(list(expected), ["Θ 𝜃"])
        for encoding in ("utf-8-sig", "utf-16"):
            self.case.write_bytes(text.replace("\n", "\r\n").encode(encoding))
            self.lobatto("solve", "case.toml")
            self.assertEqual(self.results()["outputs"], expected)

    def test_formulas_stand_for_numbers(self) -> None:
        step = self.solve(ONE_SOLVE, "define.n=3", 'mesh.divisions=["n", "2*n"]', "space.degree=n - 2")["steps"][0]
        self.assertEqual((step["cells"], step["dofs"]), (36, 10))

    def test_regions_that_overlap_win_key_by_key(self) -> None:
        # On x > 1/2, -2 u'' = 4 needs the diffusion of the first region and the source of the second.
        results = self.solve(
            ONE_SOLVE,
            "physics.source=0",
            'region=[{where = "x > -1", diffusion = 2}, {where = "x > 0.49", source = 4}]',
            "exact.value=1 - max(x - 0.5, 0)^2",
            ranks=2,
        )
        self.assertLess(results["steps"][0]["error"]["h1"]["relative"], 1e-10)

    def test_a_stored_mesh_serves_as_its_source(self) -> None:
        source = ROOT / "examples/bracket/bracket.msh"
        self.lobatto("mesh", source, "--save", "part.h5", ranks=2)
        case = 'physics = {type = "scalar", source = 1}\nboundary = [{on = "bolts", value = 0}]\nspace = {degree = 1}\n'
        first, second = (self.solve(case, f"mesh.file={file}", ranks=2)["steps"][0] for file in (source, "part.h5"))
        self.assert_near(second["energy"], first["energy"], 1e-10)

    def test_a_warning_when_the_geometry_limits_the_accuracy(self) -> None:
        case = (ROOT / "examples/bracket/case.toml").read_text()
        settings = (f"mesh.file={ROOT / 'examples/bracket/bracket.msh'}", "space.degree=1", "adapt.max_steps=1")
        (warning,) = self.solve(case, *settings, "adapt.tolerance=1e-8", status=3)["warnings"]
        self.assertIn("geometry limits the accuracy", warning)

    def test_template_solves(self) -> None:
        self.assertEqual(self.solve(self.lobatto("template").stdout)["status"], "converged")

    def test_help_and_version(self) -> None:
        self.assertEqual(self.lobatto("solve", "--help", ranks=2).stdout.count("Examples:"), 1)
        self.assertRegex(self.lobatto("--version").stdout, r"^lobatto \d+\.\d+\.\d+\n$")


if __name__ == "__main__":
    unittest.main()
