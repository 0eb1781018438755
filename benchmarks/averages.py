"""Print what two rules on averages cost, beside GV without them: python -m benchmarks.averages."""

import time
from collections.abc import Callable

import gvlib
from benchmarks.measure import alone

# A hard system of some 500 states, and two rules that both bind.
ROWS = [
    ("swcc(12, 8)", "frequency(['1'], 0.72, 0.72) & frequency(['01'], 0.2, 0.2)"),
    (
        "max_run(3, 'ACGT') & window(10, 4, 6, 'GC', 'ACGT')",
        "frequency(['G', 'C'], 0.45, 0.48, 'ACGT') & synthesis(2.1)",
    ),
]


def _one_delta(system: gvlib.System) -> None:
    gvlib.gv_bound(system, 0.1)


def _curve(system: gvlib.System) -> None:
    gvlib.curves(system, ["gv"])


def _seconds(work: Callable[[gvlib.System], None], spec: str) -> float:
    """Processor time, with building the system and without compiling or loading."""
    work(gvlib.parse_system("swcc(10, 7) & frequency(['1'], 0, 0.77)"))
    work(gvlib.swcc(10, 7))
    began = time.process_time()
    work(gvlib.parse_system(spec))
    return time.process_time() - began


def print_table() -> None:
    """One row of Markdown for each system and kind of work."""
    print("| Hard rules | States | Work | Without (s) | With two rules (s) | Ratio |")
    print("|---|--:|---|--:|--:|--:|")
    for hard, rules in ROWS:
        for name, work in (("GV at 0.1", _one_delta), ("GV curve", _curve)):
            without, with_rules = (alone(_seconds, work, s) for s in (hard, f"{hard} & {rules}"))
            figures = f"{without:.2f} | {with_rules:.2f} | {with_rules / without:.1f}"
            print(f"| `{hard}` | {gvlib.parse_system(hard).n_states} | {name} | {figures} |")


if __name__ == "__main__":
    print_table()
