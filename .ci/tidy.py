#!/usr/bin/env python3
"""Runs clang-tidy on the sources that a build folder compiles.

Most of the time goes into the headers, so the sources of a folder are checked as one unit. Those that do not compile
there, because their private names clash, are then checked alone.
"""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FROZEN = ROOT / "test/release"
FINDING = re.compile(r"^(.+?):\d+:\d+: (?:fatal )?error: .*$", re.MULTILINE)
DOES_NOT_COMPILE = "[clang-diagnostic-error]"


def units(build: Path) -> list[tuple[list[str], list[str]]]:
    """The files of each folder that share their compiler flags, with those flags."""
    files = defaultdict(list)
    seen = set()
    for entry in json.loads((build / "compile_commands.json").read_text()):
        file, words = entry["file"], shlex.split(entry["command"])
        if "-Winvalid-pch" in words:  # It precedes "-include HEADER", which only the compiler can read.
            start = words.index("-Winvalid-pch")
            del words[start : start + 3]
        if file not in seen and not any(map(Path(file).is_relative_to, [build, FROZEN])):
            files[Path(file).parent, tuple(words[1 : words.index("-o")])].append(file)
            seen.add(file)
    return [(group, list(flags)) for (_, flags), group in files.items()]


def findings(program: str, files: list[str], flags: list[str]) -> set[str]:
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as unit:
        unit.writelines(f'#include "{file}"  // NOLINT(bugprone-suspicious-include)\n' for file in files)
        unit.flush()
        command = [program, f"--config-file={ROOT / '.clang-tidy'}", "--quiet", unit.name, "--", *flags]
        done = subprocess.run([*command, "-w", "-ferror-limit=0"], capture_output=True, text=True, check=False)
    found = {match[0]: match[1] for match in FINDING.finditer(done.stdout)}
    if done.returncode and not found:
        return {done.stdout + done.stderr}
    broken = {file for line, file in found.items() if line.endswith(DOES_NOT_COMPILE)}
    if not broken or len(files) == 1:
        return set(found)
    alone = broken if broken <= set(files) else set(files)
    trusted = {line for line, file in found.items() if file not in alone | broken}
    return trusted.union(*(findings(program, [file], flags) for file in sorted(alone)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("paths", type=Path, nargs="*", default=[ROOT], help="only these files and folders")
    parser.add_argument("--program", default="clang-tidy", help="version 22 or later, which skips system headers")
    arguments = parser.parse_args()

    def is_wanted(file: str) -> bool:
        return any(Path(file).resolve().is_relative_to(path.resolve()) for path in arguments.paths)

    work = [(list(filter(is_wanted, files)), flags) for files, flags in units(arguments.build.resolve())]
    work = sorted((unit for unit in work if unit[0]), key=lambda unit: -len(unit[0]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        found = set().union(*pool.map(lambda unit: findings(arguments.program, *unit), work))
    print(*sorted(found), f"clang-tidy: {len(found)} findings in {sum(len(unit[0]) for unit in work)} files", sep="\n")
    return 1 if found or not work else 0


if __name__ == "__main__":
    sys.exit(main())
