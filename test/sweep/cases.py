"""A case of the sweep: the tables of its file, and what is known of its answer."""

import json
from dataclasses import dataclass, field
from random import Random
from typing import Any

Table = dict[str, Any]

SHAPES = {1: ["line"], 2: ["triangle", "quadrilateral"], 3: ["tetrahedron", "hexahedron", "prism", "pyramid"]}
MAX_DOFS = {1: 500, 2: 4000, 3: 2000}
TOLERANCES = [1e-2, 1e-3, 1e-4, 1e-5]


@dataclass
class Case:
    """The tolerance applies to `goal` if there is one, else to the modes if there are `eigenvalues`, else to energy."""

    exact: str | list[str] | None = None
    energy: float | None = None  # a(u, u), without convection.
    goal: float | None = None  # The value of `output`.
    uncertainty: float = 0  # Of `goal`, relative.
    eigenvalues: list[float] = field(default_factory=list)

    mesh: Table = field(default_factory=dict)
    physics: Table = field(default_factory=lambda: {"type": "scalar", "source": "exact"})
    boundary: list[Table] = field(default_factory=lambda: [{"on": "*", "value": "exact"}])
    region: list[Table] = field(default_factory=list)
    geometry: list[Table] = field(default_factory=list)
    output: Table = field(default_factory=dict)
    adapt: Table = field(default_factory=dict)
    ranks: int = 1

    def complete(self, rng: Random, dim: int) -> None:
        """Draws what the family has left open: the mesh, the strategy, the tolerance and the number of ranks."""
        if "vertices" not in self.mesh:
            divisions = [rng.randint(1, 2 if dim == 3 else 5) for _ in range(dim)]
            self.mesh = {"generate": "box", "shape": rng.choice(SHAPES[dim]), "divisions": divisions} | self.mesh
        strategy, tolerance = rng.choice(["p", "hp", "hp"]), rng.choice(TOLERANCES[: 2 if dim == 3 else 4])
        self.adapt = {"strategy": strategy, "tolerance": tolerance, "max_dofs": MAX_DOFS[dim]} | self.adapt
        self.ranks = 2 if rng.random() < 0.125 else 1
        if rng.random() < 0.25:
            self.adapt["minimise"] = "unknowns"

    def text(self) -> str:
        has_goal = self.goal is not None
        tables: list[tuple[str, Table]] = [("[mesh]", self.mesh), ("[physics]", self.physics)]
        tables += [("[[geometry]]", table) for table in self.geometry]
        tables += [("[[region]]", table) for table in self.region]
        tables += [("[[boundary]]", table) for table in self.boundary]
        if self.exact is not None:
            tables.append(("[exact]", {"value": self.exact}))
        if self.eigenvalues:
            tables.append(("[eigen]", {"count": len(self.eigenvalues)}))
        if has_goal:
            tables.append(("[[output]]", {"name": "goal"} | self.output))
        tables.append(("[adapt]", self.adapt | ({"goal": "goal"} if has_goal else {})))
        tables.append(("[files]", dict.fromkeys(["solution", "report", "checkpoint"], False)))
        return "\n".join(
            f"{head}\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
            for head, table in tables
        )


def between(rng: Random, low: float, high: float) -> float:
    """Uniform in the logarithm, with three digits."""
    return float(f"{low * (high / low) ** rng.random():.3g}")
