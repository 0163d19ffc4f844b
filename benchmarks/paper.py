"""Redraws the paper's experiments from fresh runs, into benchmarks/out. docs/paper.md reads the results."""

import time

import matplotlib

from benchmarks import paper_accuracy, paper_samples
from benchmarks.harness import OUT, quick, show

EXPERIMENTS = {
    "arms": paper_samples.best_mean_against_best_arm,
    "paths": paper_samples.sample_paths,
    "samples": paper_samples.sample_sizes,
    "scatter": paper_accuracy.exact_against_estimated,
    "error": paper_accuracy.error_against_sample_size,
}


def main() -> None:
    OUT.mkdir(exist_ok=True)
    start = time.process_time()
    with matplotlib.rc_context({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}):
        for name, experiment in EXPERIMENTS.items():
            figure = experiment(quick())
            figure.savefig(OUT / f"paper-{name}{'-quick' if quick() else ''}.png", dpi=90)
    show("all experiments: CPU seconds", time.process_time() - start)


if __name__ == "__main__":
    main()
