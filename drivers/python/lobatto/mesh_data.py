"""From a user's arrays to the lists that the library takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .formula import padded

Cells = Any  #: The points of each cell, or a mapping from shapes to such lists.
Groups = Mapping[str, Any]

PLANE_SHAPES = {2: "line", 3: "triangle", 4: "quadrilateral"}
SOLID_SHAPES = {4: "tetrahedron", 5: "pyramid", 6: "prism", 8: "hexahedron"}
PART_SHAPES = {1: ("point", 0), 2: ("line", 1), 3: ("triangle", 2), 4: ("quadrilateral", 2)}


def _rows(rows: Any, what: str) -> list[list[int]]:
    listed = rows.tolist() if isinstance(rows, np.ndarray) else [np.asarray(row).tolist() for row in rows]
    for row in listed:
        if not isinstance(row, list) or not all(isinstance(node, int) and abs(node) < 2**31 for node in row):
            raise InputError(
                f"{what} has the entry {row!r}; expected a list of whole numbers, which are rows of `points`"
            )
    return listed


def _shape(nodes: list[int], is_solid: bool) -> str:
    shapes = SOLID_SHAPES if is_solid else PLANE_SHAPES
    if len(nodes) not in shapes and (is_solid or len(nodes) < 2):
        expected = "4, 5, 6 or 8" if is_solid else "2 or more"
        raise InputError(f"the cell {nodes} has {len(nodes)} points; expected {expected}, or a mapping from shapes")
    return shapes.get(len(nodes), "polygon")


def mesh_data(points: ArrayLike | None, cells: Cells | None, groups: Groups | None, order: int) -> dict[str, Any]:
    """The points, a (shape, nodes, groups, order) for each piece, and a (name, dimension) for each group."""
    given = np.zeros((0, 3)) if points is None else np.asarray(points, dtype=float)
    rows = padded(given[:, None] if given.ndim == 1 else given)
    if isinstance(cells, Mapping):
        listed = [(shape, nodes) for shape, block in cells.items() for nodes in _rows(block, "`cells`")]
    else:
        is_solid = bool(np.any(rows[:, 2] != rows[:1, 2]))
        listed = [(_shape(nodes, is_solid), nodes) for nodes in _rows([] if cells is None else cells, "`cells`")]
    pieces: list[tuple[str, list[int], list[int], int]] = [(shape, nodes, [], order) for shape, nodes in listed]

    dimensions: list[tuple[str, int]] = []  # -1 stands for that of the cells, and -2 for that of their facets.
    for number, (name, members) in enumerate((groups or {}).items()):
        if len(members) > 0 and np.ndim(members[0]) == 0:
            positions = np.asarray(members)
            for cell in np.flatnonzero(positions) if positions.dtype == bool else positions:
                if not isinstance(cell, np.integer) or not 0 <= cell < len(listed):
                    raise InputError(
                        f"the group '{name}' has the cell {cell}; there are {len(listed)}, numbered from 0"
                    )
                pieces[cell][2].append(number)
            dimensions.append((name, -1))
            continue
        parts = _rows(members, f"the group '{name}'")
        kinds = {PART_SHAPES.get(len(nodes), ("", None))[1] for nodes in parts} or {-2}
        if len(kinds) > 1 or (dimension := kinds.pop()) is None:
            raise InputError(f"the group '{name}' must list only points, only edges or only faces, by their vertices")
        pieces += [(PART_SHAPES[len(nodes)][0], nodes, [number], 1) for nodes in parts]
        dimensions.append((name, dimension))
    return {"points": rows, "pieces": pieces, "groups": dimensions}
