"""Workers, memory over many runs, and start-up. Workers and start-up are measured in wall time."""

import gc
import subprocess
import sys
from collections.abc import Callable

import psutil

import marketsim
from benchmarks.harness import in_fresh_process, quick, show, wall_seconds

MARKET = {"kind": "electricity", "generate": {"players": 128, "types": 8}}


def many_runs(count: int) -> list[float]:
    """Resident memory after each run of a new scenario."""
    sizes = []
    for seed in range(count):
        marketsim.load({"market": MARKET, "seed": seed, "rounds": 2000}).run()
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    return sizes


def python(*arguments: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    rounds, runs, repeats = (2000, 10, 1) if quick() else (2_000_000, 200, 3)
    swept = {"market": MARKET, "rounds": rounds, "sweep": {"seed": list(range(10))}}
    marketsim.sweep(swept | {"rounds": 10})
    one, two = wall_seconds(lambda: marketsim.sweep(swept), lambda: marketsim.sweep(swept, workers=2), repeats=repeats)
    show("A sweep of 10 combinations on one worker, seconds", one)
    show("Two workers, times as fast", one / two, at_least=1.7)

    sizes, _ = in_fresh_process("benchmarks.scale", "many_runs", runs)
    show(f"Memory after {runs} runs, times that after {runs // 10}", sizes[-1] / sizes[runs // 10 - 1], at_most=1.05)

    helping, importing = wall_seconds(
        python("-m", "marketsim", "--help"), python("-c", "import numpy, pydantic"), repeats=5 * repeats
    )
    show("marketsim --help, times importing numpy and pydantic", helping / importing, at_most=2)


if __name__ == "__main__":
    main()
