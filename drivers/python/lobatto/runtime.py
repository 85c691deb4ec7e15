"""MPI and PETSc. They start with the first call that needs them, unless the script has started them."""

import atexit
import pickle
import sys
from collections.abc import Callable, Mapping
from typing import Any, Literal, Protocol, TypeVar

from lobatto import _core

from .errors import InputError

T = TypeVar("T")


class Mpi4pyComm(Protocol):
    def py2f(self) -> int: ...


Communicator = Literal["world", "self"] | Mpi4pyComm


def handle_of(comm: Communicator) -> int:
    """The number by which MPI knows a communicator."""
    _core.start()
    if isinstance(comm, str) and comm in ("world", "self"):
        return _core.communicator(comm == "world")
    if isinstance(comm, str) or not hasattr(comm, "py2f") or not comm:
        raise InputError(f'the communicator is {comm!r}; expected "world", "self" or one from mpi4py')
    return comm.py2f()


def together(comm: int, function: Callable[..., T], *arguments: object) -> T:
    """Makes a collective call, once it is known that all ranks are making it."""
    return _core.together(comm, function, arguments)


def gathered(comm: int, value: T) -> list[T]:
    """The values of all ranks, on each. Collective."""
    return [pickle.loads(part) for part in together(comm, _core.gather, comm, pickle.dumps(value))]


def rank(comm: Communicator = "world") -> int:
    """The number of this process, from 0."""
    return _core.rank(handle_of(comm))


def rank_count(comm: Communicator = "world") -> int:
    """The number of processes."""
    return _core.rank_count(handle_of(comm))


def set_petsc_options(options: str | Mapping[str, Any]) -> None:
    """Adds to PETSc's options, given as "-pc_type gamg" or {"pc_type": "gamg"}. In a mapping, None removes one."""
    _core.start()
    if isinstance(options, str):
        _core.insert_petsc_options(options)
    else:
        for name, value in options.items():
            _core.set_petsc_option("-" + name.removeprefix("-"), None if value is None else str(value))


@atexit.register
def _leave() -> None:
    has_failed = hasattr(sys, "last_value") and not hasattr(sys, "ps1")
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (AttributeError, OSError, ValueError):
            continue
    _core.leave(has_failed)
