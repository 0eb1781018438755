"""Print a system's states, alphabet, period and capacity."""

import argparse

from gvlib.constraints.system import components_of, hard_rules, name_of
from gvlib.io.load import load_system
from gvlib.run.cli.choices import add_system
from gvlib.run.cli.options import print_facts
from gvlib.solver.bounds import capacity


def configure(parser: argparse.ArgumentParser) -> None:
    add_system(parser)
    parser.epilog = """\
The states are those of the minimal irreducible components that the bounds use. The capacity is
asymptotic: the limit of log2(words) / length.

examples:
  gvlib info "charge(3)"
  gvlib info edges.csv
"""


def run(args: argparse.Namespace) -> int:
    system = load_system(args.system)
    components = components_of(hard_rules(system))
    periods = sorted({graph.period for graph in components})
    period = ", ".join(str(symbols // system.label_length) for symbols in periods)
    if system.label_length > 1:
        period += f" in labels ({', '.join(map(str, periods))} in symbols)"
    order = system.alphabet.written
    facts = {
        "system": name_of(system),
        "states": system.n_states,
        "components": len(components),
        "alphabet": " ".join(s if s.isprintable() and not s.isspace() else repr(s) for s in order),
        "label length": system.label_length,
        "period": period,
        "capacity": f"{capacity(system):.9f} bits per symbol",
    }
    print_facts(facts)
    return 0
