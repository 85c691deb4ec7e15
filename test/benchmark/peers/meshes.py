"""Meshes of the unit box for the benchmarks, as MSH 2.2, in which no two cells are alike."""

import itertools
import math
import random
from collections.abc import Sequence
from pathlib import Path

Index = tuple[int, ...]

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
CUBE = [(*corner, z) for z in (0, 1) for corner in SQUARE]
EDGES = {3: [(0, 1), (1, 2), (2, 0)], 4: [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]}
FACETS: dict[str, Sequence[Index]] = {
    "triangle": EDGES[3],
    "tetrahedron": [(0, 2, 1), (0, 1, 3), (0, 3, 2), (3, 1, 2)],
    "hexahedron": [(0, 3, 2, 1), (0, 1, 5, 4), (0, 4, 7, 3), (1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7)],
}
# Gmsh's types of a cell and of its facets, by shape and whether it is curved.
TYPES = {
    ("triangle", False): (2, 1),
    ("tetrahedron", False): (4, 2),
    ("tetrahedron", True): (11, 9),
    ("hexahedron", False): (5, 3),
}


def cells_of_one_cube(shape: str) -> list[list[Index]]:
    if shape == "hexahedron":
        return [list(CUBE)]
    if shape == "triangle":
        return [[SQUARE[i] for i in cell] for cell in ((0, 1, 3), (1, 2, 3))]
    cells = []
    for axes in itertools.permutations(range(3)):
        path: list[Index] = [tuple(int(k in axes[:steps]) for k in range(3)) for steps in range(4)]
        if (axes[1] - axes[0]) % 3 != 1:
            path[2], path[3] = path[3], path[2]
        cells.append(path)
    return cells


def write_box(file: Path, shape: str, n: int, kind: str) -> None:
    """`kind` is "regular", "perturbed" (inner vertices moved at random) or "curved" (of second order, too)."""
    dimension = 2 if shape == "triangle" else 3
    curved = kind == "curved"
    generator = random.Random(1)
    numbers: dict[Index, int] = {}  # By position on a grid of half steps.
    points: list[list[float]] = []

    def node(half_steps: Index, x: list[float], shift: float) -> int:
        if half_steps not in numbers:
            inside = all(0 < i < 2 * n for i in half_steps)
            points.append([t + (generator.uniform(-shift, shift) / n if inside else 0) for t in x])
            numbers[half_steps] = len(points)
        return numbers[half_steps]

    def nodes(corners: list[Index]) -> str:
        result = [node(c, [i / (2 * n) for i in c], 0 if kind == "regular" else 0.15) for c in corners]
        for a, b in EDGES[len(corners)] if curved else []:
            middle = [(s + t) / 2 for s, t in zip(points[result[a] - 1], points[result[b] - 1], strict=True)]
            result.append(node(tuple((i + j) // 2 for i, j in zip(corners[a], corners[b], strict=True)), middle, 0.02))
        return " ".join(map(str, result))

    cell_type, facet_type = TYPES[shape, curved]
    cells, facets = [], []
    for origin in itertools.product(range(n), repeat=dimension):
        for cell in cells_of_one_cube(shape):
            corners = [tuple(2 * (i + j) for i, j in zip(origin, corner, strict=True)) for corner in cell]
            cells.append(f"{cell_type} 2 2 2 {nodes(corners)}")
            for facet in FACETS[shape] if math.prod(i % (n - 1) for i in origin) == 0 else []:
                face = [corners[i] for i in facet]
                if any({c[k] for c in face} in ({0}, {2 * n}) for k in range(dimension)):
                    facets.append(f"{facet_type} 2 1 1 {nodes(face)}")

    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "2"]
    lines += [f'{dimension - 1} 1 "wall"', f'{dimension} 2 "body"', "$EndPhysicalNames", "$Nodes", str(len(points))]
    lines += [f"{i} {' '.join(map(repr, [*x, 0][:3]))}" for i, x in enumerate(points, 1)]
    lines += ["$EndNodes", "$Elements", str(len(cells) + len(facets))]
    lines += [f"{i} {text}" for i, text in enumerate(facets + cells, 1)]
    file.write_text("\n".join([*lines, "$EndElements", ""]))
