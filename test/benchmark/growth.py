#!/usr/bin/env python3
"""How time and memory per unknown grow at ten times the size, and what a second rank gains. Prints a Markdown table."""

from compare import Run, fastest, run
from workloads import BUILD, WORK, call, on

# The options, and the divisions of the smaller and the larger box.
SERIES = {
    "tetrahedra, p = 2": ("-p 2", 20, 43),
    "tetrahedra, p = 4": ("-p 4", 12, 26),
    "tetrahedra, p = 6": ("-p 6", 8, 17),
    "hexahedra, p = 4": ("-p 4 -shape hexahedron -tensor yes -problem variable", 16, 35),
    "hexahedra, p = 8": ("-p 8 -shape hexahedron -tensor yes -problem variable", 8, 17),
    "triangles, p = 8": ("-p 8 -shape triangle", 60, 190),
}
# Likewise for three steps of hp toward a tolerance that is out of their reach.
ADAPTIVE = {
    "hp, triangles": ("-problem wave -shape triangle -tolerance 1e-12", 50, 158),
    "hp, tetrahedra": ("-problem peak3d -shape tetrahedron -tolerance 1e-9", 9, 20),
}
STAGES = ["assemble", "solve", "estimate", "adapt", "peak_mib"]


def solve(options: str, n: int, ranks: int) -> Run:
    command = on(ranks, BUILD / "bin/benchmark_solve", *options.split(), "-n", n, "-no_error", "yes")
    return fastest([run(f"{options} -n {n}", command) for _ in range(2)])


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    call("cmake", "--build", BUILD, "--target", "benchmark_solve", "benchmark_adapt")
    print("| run | unknowns | assembling | solving | estimating | choosing | memory |\n|---|---|---|---|---|---|---|")
    for name, (options, *divisions) in ADAPTIVE.items():
        command = [BUILD / "bin/benchmark_adapt", *options.split(), "-max_steps", 3, "-n"]
        small, large = (run(name, [*command, n]) for n in divisions)
        ratios = " | ".join(f"{large[key] / large['dofs'] / (small[key] / small['dofs']):.1f}" for key in STAGES)
        print(f"| {name} | {small['dofs']:,} to {large['dofs']:,} | {ratios} |", flush=True)
    print("\n| box | unknowns | time per unknown | memory per unknown | two ranks |\n|---|---|---|---|---|")
    for name, (options, few, many) in SERIES.items():
        small, large, parallel = solve(options, few, 1), solve(options, many, 1), solve(options, many, 2)
        time, memory = (large[key] / large["dofs"] / (small[key] / small["dofs"]) for key in ("seconds", "peak_mib"))
        gain = large["seconds"] / parallel["seconds"]
        sizes = f"{small['dofs']:,} to {large['dofs']:,}"
        print(f"| {name} | {sizes} | {time:.2f} | {memory:.2f} | {gain:.2f} |", flush=True)


if __name__ == "__main__":
    main()
