import shutil
import tempfile
from pathlib import Path

import lobatto as lb
import pytest
from lobatto.runtime import gathered, handle_of


@pytest.fixture
def folder(monkeypatch):
    """A new working folder, which all ranks share."""
    path = gathered(handle_of("world"), tempfile.mkdtemp() if lb.rank() == 0 else None)[0]
    monkeypatch.chdir(path)
    yield Path(path)
    gathered(handle_of("world"), None)
    monkeypatch.undo()
    if lb.rank() == 0:
        shutil.rmtree(path)


@pytest.fixture
def square():
    return lb.box_mesh("triangle", 3)


@pytest.fixture
def poisson():
    problem = lb.Problem()
    problem.domain(lambda x, u, grad_u: lb.Terms(grad_u, -1.0))
    problem.prescribe("*", 0.0)
    return problem
