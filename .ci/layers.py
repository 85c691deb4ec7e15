#!/usr/bin/env python3
"""Checks that each room includes only the rooms before it, and that the first two know neither MPI nor PETSc."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ROOMS = [
    *(Path("libfem", room) for room in ("core", "element", "parallel", "mesh", "space", "assembly", "io")),
    *(Path("solvers", room) for room in ("algebra", "physics", "estimate", "adapt")),
]
SERIAL_ROOMS = {"core", "element"}
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]+)')


def fault(room: Path, bracket: str, header: str) -> str | None:
    if bracket == '"':
        return "the library's headers are included as <lobatto/ROOM/...>"
    if room.name in SERIAL_ROOMS and header.startswith(("mpi", "petsc", "slepc")):
        return f"{room.name} is free of MPI and PETSc"
    allowed = [earlier.name for earlier in ROOMS[: ROOMS.index(room) + 1]]
    if header.startswith("lobatto/") and header.split("/")[1] not in allowed:
        return f"{room.name} may include only {', '.join(allowed)}"
    return None


def faults() -> Iterator[str]:
    for room in ROOMS:
        for file in sorted((ROOT / room).rglob("*.[ch]pp")):
            for number, line in enumerate(file.read_text().splitlines(), 1):
                if (include := INCLUDE.match(line)) and (cause := fault(room, include[1], include[2])):
                    yield f"{file.relative_to(ROOT)}:{number}: includes {include[2]}, but {cause}"
    for folder in sorted([*ROOT.glob("libfem/*/"), *ROOT.glob("solvers/*/")]):
        if folder.is_dir() and folder.relative_to(ROOT) not in ROOMS:
            yield f"{folder.relative_to(ROOT)} has no place in the order of rooms"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or 0)
