"""A lack of memory ends a run with the status 1 and that cause, wherever it strikes."""

import resource
import subprocess
import unittest

from support import MPIEXEC, PROGRAM, CommandTest

# Indefinite, so that it is factorised by MUMPS.
CUBE = """\
mesh = {generate = "box", shape = "tetrahedron", divisions = [8, 8, 8]}
physics = {type = "scalar", source = 1, reaction = -40}
boundary = [{on = "*", value = 0}]
space = {degree = 4}
"""


class Memory(CommandTest):
    def run_limited(self, launcher: list[str], case: str, megabytes: int) -> subprocess.CompletedProcess[str]:
        """The last rank may map no more than that."""
        self.case.write_text(case)
        words = [str(PROGRAM), "solve", self.case.name]
        limited = ["sh", "-c", f'ulimit -v {1024 * megabytes}; exec "$@"', "sh", *words]
        return subprocess.run(
            [*launcher, *words, ":", "-n", "1", *limited] if launcher else limited,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )

    @unittest.skipUnless(resource.getrlimit(resource.RLIMIT_AS)[1] == resource.RLIM_INFINITY, "a limit is set")
    def test_the_cause_is_named_on_one_rank_and_on_one_of_two(self) -> None:
        for launcher in ([], [MPIEXEC, "-n", "1"]):
            # Downward from a limit that suffices, in steps smaller than the factor, to the first that does not.
            for megabytes in (1600, *range(1000, 200, -100)):
                done = self.run_limited(launcher, CUBE, megabytes)
                if done.returncode != 0:
                    break
            self.assertEqual(done.returncode, 1, done.stdout + done.stderr)
            self.assertIn("error: out of memory", done.stderr)
            self.assertNotIn("singular", done.stderr)


if __name__ == "__main__":
    unittest.main()
