"""However a script goes wrong, its job ends."""

import os
import subprocess
import sys
import textwrap

import pytest

START = """
import gc, sys, time
import lobatto as lb
problem = lb.Problem()
problem.domain(lambda x, u, grad_u: lb.Terms(grad_u, -1.0))
problem.prescribe("*", 0.0)
def solve(comm="world"):
    return lb.solve(problem, lb.Space(lb.box_mesh("line", 4, comm=comm), 2)).field
"""
MPI4PY = "from mpi4py import MPI\n"


def run(script, before="", ranks=2):
    if "mpi4py" in before + script and subprocess.run([sys.executable, "-c", "import mpi4py"], check=False).returncode:
        pytest.skip("mpi4py is not installed")
    launcher = [os.environ.get("MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-c", before + START + textwrap.dedent(script)]
    done = subprocess.run(["timeout", "100", *command], capture_output=True, text=True, check=False)
    assert done.returncode != 124 and "Segmentation" not in done.stderr, done.stderr
    return done


@pytest.mark.parametrize("before", ["", MPI4PY], ids=["alone", "mpi4py"])
@pytest.mark.parametrize(
    ("ending", "words"),
    [("raise KeyError('mine')", "KeyError: 'mine'"), ("sys.exit()", "reached the end of the script")],
)
def test_one_rank_ends_early(before, ending, words):
    done = run(f"if lb.rank() == 1: {ending}\nsolve()", before)
    assert done.returncode != 0 and words in done.stderr


def test_one_rank_exits_before_the_first_call():
    done = run("if MPI.COMM_WORLD.rank == 1: sys.exit()\nsolve()", MPI4PY)
    assert done.returncode != 0 and "reached the end of the script" in done.stderr


def test_a_failure_ends_ranks_that_wait_elsewhere():
    done = run("if lb.rank() == 1: raise KeyError('mine')\nMPI.COMM_WORLD.recv()", MPI4PY)
    assert done.returncode != 0 and "ends the others" in done.stderr


def test_a_collective_call_on_one_rank_is_named():
    done = run("u = solve()\nif lb.rank() == 0: print(u(0.5))\nsolve()")
    assert done.returncode != 0 and "makes a different one" in done.stderr


@pytest.mark.parametrize(
    ("before", "after"),
    [("", ""), (MPI4PY, ""), ("", MPI4PY), (MPI4PY, "MPI.Finalize()")],
    ids=["alone", "mpi4py first", "mpi4py later", "finalised"],
)
def test_objects_die_in_any_order(before, after):
    script = f"""
u = solve()
systems = [lb.PetscSystem(problem, solve()) for _ in range(3)]
systems.append(systems)
del systems[lb.rank()]
if lb.rank() == 0:
    del systems
    gc.collect()
problem.prescribe("xmin", lb.untraced(lambda x, kept=problem: 0.0))
assert abs(solve()(0.5) - 0.125) < 1e-12
{after}
"""
    done = run(script, before)
    assert (done.returncode, done.stderr) == (0, "")


def test_groups_of_ranks_work_apart():
    script = """
    part = MPI.COMM_WORLD.Split(lb.rank() // 2)
    for _ in range(1 + lb.rank() // 2):
        assert abs(solve(part)(0.5) - 0.125) < 1e-12
    """
    done = run(script, MPI4PY, ranks=3)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_fork_is_refused_and_does_no_harm():
    script = """
    import os
    solve()
    if os.fork() == 0:
        solve()
    os.wait()
    print(round(solve()(0.5), 6))
    """
    done = run(script, ranks=1)
    assert (done.returncode, done.stdout) == (0, "0.125\n") and "spawn" in done.stderr
