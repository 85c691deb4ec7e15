#!/usr/bin/env python3
"""Runs random adaptive cases with known answers, and fails if one claims a tolerance that it misses, or ends badly."""

import argparse
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from families import FAMILIES, family_of, generate
from verdict import FAILURES, Verdict, run


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="run only these cases, such as peak-1-3")
    parser.add_argument("--lobatto", default="build/bin/lobatto", metavar="PATH")
    parser.add_argument("--seed", type=int, default=1, metavar="N")
    parser.add_argument("--count", type=int, default=4 * len(FAMILIES), metavar="N", help="of cases in all")
    parser.add_argument("--family", action="append", choices=list(FAMILIES), help="only this one; may be repeated")
    parser.add_argument("--strategy", choices=["p", "h", "hp"], help="for all cases; by default a third use p")
    parser.add_argument("--ranks", type=int, metavar="N", help="for all cases; by default an eighth use two")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="the cores to use")
    parser.add_argument("--timeout", type=float, default=60, metavar="SECONDS", help="after which a case is a hang")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write every case here, with its outcome on top")
    parser.add_argument("--converge", action="store_true", help="fail also if a case ends at a limit")
    parser.add_argument("--verbose", action="store_true", help="print a line for every case, not only for the bad")
    args = parser.parse_args()
    for name in args.names:
        if family_of(name) not in FAMILIES:
            parser.error(f"{name} is not FAMILY-SEED-NUMBER; the families are {', '.join(FAMILIES)}")
    return args


def row(title: str, verdicts: list[Verdict]) -> str:
    kinds = [["converged"], ["false"], ["limit"], FAILURES]
    counts = [len(verdicts), *(sum(verdict.outcome in kind for verdict in verdicts) for kind in kinds)]
    ratios = [verdict.ratio for verdict in verdicts if verdict.ratio is not None]
    spread = [f"{min(ratios):.2f} to {max(ratios):.2f}", f"{statistics.median(ratios):.2f}"] if ratios else ["", ""]
    return "| " + " | ".join([title, *map(str, counts), *spread]) + " |"


def table(verdicts: dict[str, Verdict]) -> str:
    lines = [
        "| family | runs | converged | false | limit | failed | estimate / true error | median |",
        "|---" * 8 + "|",
    ]
    for family in FAMILIES:
        if members := [verdict for name, verdict in verdicts.items() if family_of(name) == family]:
            lines.append(row(family, members))
    return "\n".join([*lines, row("all", list(verdicts.values()))])


def main() -> int:
    args = parse_arguments()
    families = args.family or list(FAMILIES)
    drawn = [f"{families[i % len(families)]}-{args.seed}-{i // len(families)}" for i in range(args.count)]
    cases = {name: generate(name) for name in args.names or drawn}
    for case in cases.values():
        case.ranks = args.ranks or case.ranks
        case.adapt["strategy"] = args.strategy or case.adapt["strategy"]

    def attempt(name: str) -> Verdict:
        case = cases[name]
        verdict = run(args.lobatto, case, args.timeout)
        line = f"{verdict.outcome} {name} ({case.adapt['strategy']}, -n {case.ranks}): {verdict.line}"
        if verdict.is_bad() or args.verbose or args.names:
            print(line + "\n", end="", flush=True)
        if args.keep:
            args.keep.mkdir(parents=True, exist_ok=True)
            known = f"energy {case.energy}, goal {case.goal}, eigenvalues {case.eigenvalues}"
            (args.keep / f"{name}.toml").write_text(f"# {line}\n# Known: {known}\n{case.text()}")
        return verdict

    verdicts: dict[str, Verdict] = {}
    for ranks in sorted({case.ranks for case in cases.values()}):
        names = [name for name, case in cases.items() if case.ranks == ranks]
        with ThreadPoolExecutor(max(1, args.jobs // ranks)) as pool:
            verdicts |= zip(names, pool.map(attempt, names), strict=True)
    print("\n" + table(verdicts))
    return int(any(v.is_bad() or (args.converge and v.outcome == "limit") for v in verdicts.values()))


if __name__ == "__main__":
    sys.exit(main())
