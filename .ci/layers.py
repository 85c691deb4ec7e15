#!/usr/bin/env python3
"""Checks that each room and folder uses only those before it, and that the first two rooms know neither MPI nor PETSc.

Includes are always checked. Given a build folder, so are the symbols that its objects link to: a function that a public
header declares may be defined in any folder of the room, and no include shows which.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# The rooms in their order, each with its folders if those have an order too.
ROOMS: dict[str, list[str]] = {
    "libfem/core": [],
    "libfem/element": [],
    "libfem/parallel": [],
    "libfem/mesh": ["geometry", "topology", "distribution", "queries", "creation", "editing", "refinement"],
    "libfem/space": [],
    "libfem/assembly": [],
    "libfem/io": [],
    "solvers/algebra": ["krylov", "coarse", "stored", "matrix_free", "motions", "solves"],
    "solvers/physics": [],
    "solvers/estimate": [],
    "solvers/adapt": [],
    "solvers/time": [],
    "drivers": ["support", "case", "results", "report", "commands", "python"],
}
# A room's own files come before its folders.
PLACES = [Path(room, folder) for room, folders in ROOMS.items() for folder in ["", *folders]]
SERIAL_ROOMS = ["libfem/core", "libfem/element"]
PRIVATE_HEADERS = {Path("libfem/mesh/topology/mesh_store.hpp"): "libfem/mesh"}
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])([^>"]+)')


def position(file: Path) -> int:
    """In PLACES, of a file given from the root. What lies outside them, as lobatto.hpp does, is -1."""
    return max((i for i, place in enumerate(PLACES) if file.is_relative_to(place)), default=-1)


def source_of(header: str) -> Path | None:
    """The project's file that an include names."""
    name = header.removeprefix("lobatto/")
    folders = ["drivers"] if name == header else ["libfem", "solvers"]
    return next((Path(folder, name) for folder in folders if (ROOT / folder / name).is_file()), None)


def include_fault(file: Path, bracket: str, header: str) -> str | None:
    if bracket == '"' and not file.is_relative_to("drivers"):
        return "the library's headers are included as <lobatto/ROOM/...>"
    if any(map(file.is_relative_to, SERIAL_ROOMS)) and header.startswith(("mpi", "petsc", "slepc")):
        return "this room is free of MPI and PETSc"
    if (source := source_of(header)) is None:
        return None
    if header == "lobatto/lobatto.hpp" and not file.is_relative_to("drivers"):
        return "that reaches every room"
    if not file.is_relative_to(PRIVATE_HEADERS.get(source, "")):
        return f"that is private to {PRIVATE_HEADERS[source]}"
    if position(source) > position(file):
        return f"{PLACES[position(source)]} comes after {PLACES[position(file)]}"
    return None


def include_faults() -> Iterator[str]:
    for room in ROOMS:
        for path in sorted((ROOT / room).rglob("*.[ch]pp")):
            file = path.relative_to(ROOT)
            for number, line in enumerate(path.read_text().splitlines(), 1):
                if (include := INCLUDE.match(line)) and (cause := include_fault(file, include[1], include[2])):
                    yield f"{file}:{number}: includes {include[2]}, but {cause}"


def folder_faults() -> Iterator[str]:
    for parent in ["libfem", "solvers", *(room for room, folders in ROOMS.items() if folders)]:
        for folder in sorted((ROOT / parent).iterdir()):
            if folder.is_dir() and folder.relative_to(ROOT) not in PLACES:
                yield f"{folder.relative_to(ROOT)} has no place in the order"


def objects(build: Path) -> dict[Path, Path]:
    """The object of each source in the rooms, from the first target that compiles it."""
    found: dict[Path, Path] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source, words = Path(entry["file"]).resolve(), shlex.split(entry["command"])
        if source.is_relative_to(ROOT) and position(source.relative_to(ROOT)) >= 0:
            found.setdefault(source.relative_to(ROOT), Path(entry["directory"], words[words.index("-o") + 1]))
    return found


def link_faults(build: Path) -> Iterator[str]:
    definers: dict[str, list[Path]] = defaultdict(list)
    users: dict[str, list[Path]] = defaultdict(list)
    for source, target in objects(build).items():
        table = subprocess.run(["nm", "-gC", target], stdout=subprocess.PIPE, text=True, check=True).stdout
        for kind, symbol in re.findall(r"^[0-9a-f ]+ (\w) (.*lobatto::.*)$", table, re.MULTILINE):
            (users if kind == "U" else definers)[symbol].append(source)
    for symbol in sorted(users.keys() & definers.keys()):
        first = min(definers[symbol], key=position)
        for user in users[symbol]:
            if position(first) > position(user):
                yield f"{user}: links to {symbol} in {first}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, nargs="?", help="a folder in which the command has been built")
    build = parser.parse_args().build
    sys.exit("\n".join([*folder_faults(), *include_faults(), *(link_faults(build) if build else [])]) or 0)
