"""The families of cases. A name such as `peak-7-3` (family, seed, number) always gives the same case."""

from collections.abc import Callable
from functools import partial
from random import Random

import boxes
import curved
import outputs
import thin
from cases import Case

ANY = [1, 1, 2, 2, 2, 2, 2, 3]
PLANE_OR_SOLID = [2, 2, 2, 2, 2, 2, 2, 3]

# Each with the dimensions from which it draws.
FAMILIES: dict[str, tuple[list[int], Callable[[Random, int], Case]]] = {
    "smooth": (ANY, boxes.smooth),
    "oscillating": (ANY, boxes.oscillating),
    "peak": (ANY, boxes.peak),
    "front": (ANY, boxes.front),
    "reaction-layer": (ANY, boxes.reaction_layer),
    "convection-layer": (ANY, boxes.convection_layer),
    "corner": (PLANE_OR_SOLID, boxes.corner),
    "corner-source": (PLANE_OR_SOLID, boxes.corner_source),
    "edge": (ANY, boxes.edge),
    "jump-aligned": (ANY, partial(boxes.jump, aligned=True)),
    "jump-unaligned": (ANY, partial(boxes.jump, aligned=False)),
    "anisotropic": (PLANE_OR_SOLID, boxes.anisotropic),
    "elasticity": (PLANE_OR_SOLID, boxes.elasticity),
    "stretched": (PLANE_OR_SOLID, boxes.stretched),
    "resonance": (ANY, boxes.resonance),
    "plate": ([2, 2, 3], thin.plate),
    "plate-mode": ([2, 2, 3], thin.plate_mode),
    "clamped-strip": ([2], thin.clamped_strip),
    "membrane": (ANY, outputs.membrane),
    "l-membrane": ([2], outputs.l_membrane),
    "goal": (ANY, outputs.goal),
    "torsion": ([2], outputs.torsion),
    "tube": ([2, 2, 2, 3], curved.tube),
    "sector": ([2], curved.sector),
    "sector-mode": ([2], curved.sector_mode),
    "sphere": ([3], curved.sphere),
}


def family_of(name: str) -> str:
    return name.rsplit("-", 2)[0]


def generate(name: str) -> Case:
    rng = Random(name)
    dimensions, make = FAMILIES[family_of(name)]
    dim = rng.choice(dimensions)
    case = make(rng, dim)
    case.complete(rng, dim)
    return case
