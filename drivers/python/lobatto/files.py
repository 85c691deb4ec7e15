"""Files: VTK, checkpoints, and whole case files. All of these are collective."""

import json
import os
import sys
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lobatto import _core

from .elements import Design
from .field import Field
from .mesh import Mesh, Path
from .physics import Elasticity
from .problem import Problem
from .runtime import Communicator, handle_of, together


def stress_data(body: Elasticity, problem: Problem, mesh: Mesh) -> Any:
    """The stress and the von Mises stress, as `point_data` for write_vtk() of a field on the mesh."""
    return mesh._together(_core.stress_data, body._handle, problem._handle, mesh._handle)


def write_vtk(
    stem: Path,
    field: Field,
    *,
    name: str = "u",
    point_data: Any = None,
    cell_data: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Writes STEM.pvtu for ParaView. `cell_data` maps names to a value for each owned cell."""
    by_cell = [(key, np.asarray(values, dtype=float).ravel().tolist()) for key, values in (cell_data or {}).items()]
    field.mesh._together(_core.write_vtk, os.fspath(stem), field._handle, name, point_data, by_cell)


class Checkpoint(NamedTuple):
    """What save_checkpoint() was given."""

    field: Field
    text: str


def save_checkpoint(file: Path, field: Field, text: str = "") -> None:
    """Saves a field with its space and mesh, in a file that any number of ranks can read."""
    field.mesh._together(_core.save_checkpoint, os.fspath(file), field._handle, text)


def load_checkpoint(file: Path, *, design: Design | None = None, comm: Communicator = "world") -> Checkpoint:
    """Loads a saved field, or the solution of a case. A design is not stored, so it must be given again."""
    handle = handle_of(comm)
    field, text = together(
        handle, _core.load_checkpoint, os.fspath(file), handle, {"design": design and design._handle}
    )
    return Checkpoint(Field._of(field), text)


def save_mesh(file: Path, mesh: Mesh) -> None:
    """Saves a mesh with its groups, geometry and history of refinement."""
    mesh._together(_core.save_mesh, os.fspath(file), mesh._handle)


def load_mesh(file: Path, *, comm: Communicator = "world") -> Mesh:
    """Loads a saved mesh, or that of a checkpoint."""
    return Mesh._of(together(handle_of(comm), _core.load_mesh, os.fspath(file), handle_of(comm)))


def _toml(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return _toml(value.tolist())
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(os.fspath(value) if isinstance(value, os.PathLike) else value, ensure_ascii=False)


def run(
    case: Path,
    *,
    set: Mapping[str, Any] | None = None,
    output: Path | None = None,
    restart: bool = False,
    command: Literal["solve", "study"] = "solve",
) -> dict[str, Any]:
    """Does what `lobatto solve` or `lobatto study` does with a case file, and returns results.json. Check its "status".

    `set` overrides keys, as in {"adapt.tolerance": 1e-4}. `output` is the folder for the results.
    """
    words = [
        command,
        f"--file={os.fspath(case)}",
        *(f"--set={key}={_toml(value)}" for key, value in (set or {}).items()),
    ]
    words += ["--restart"] * restart + ([] if output is None else [f"--output={os.fspath(output)}"])
    sys.stdout.flush()
    return json.loads(together(handle_of("world"), _core.run, words))
