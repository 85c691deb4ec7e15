#!/usr/bin/env python3
"""Runs clang-tidy once on each source file that a build folder compiles, or on the files given."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def findings(database: str, file: str) -> str:
    done = subprocess.run(
        ["clang-tidy", "-p", database, "--quiet", "--extra-arg=-w", file], capture_output=True, text=True, check=False
    )
    return done.stdout + done.stderr if done.returncode else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("files", type=Path, nargs="*")
    arguments = parser.parse_args()

    # The sanitized tests compile some files a second time, and clang-tidy would check them twice.
    commands = json.loads((arguments.build / "compile_commands.json").read_text())
    first = {command["file"]: command for command in reversed(commands)}
    files = [str(file) for file in arguments.files] or [
        file for file in sorted(first) if not Path(file).is_relative_to(arguments.build.resolve())
    ]
    with tempfile.TemporaryDirectory() as database, ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        Path(database, "compile_commands.json").write_text(json.dumps(list(first.values())))
        reports = [report for report in pool.map(lambda file: findings(database, file), files) if report]
    print(*reports, f"clang-tidy: findings in {len(reports)} of {len(files)} files", sep="\n")
    return 1 if reports else 0


if __name__ == "__main__":
    sys.exit(main())
