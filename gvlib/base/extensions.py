"""The one table through which the core finds an extension. Each is loaded on first use.

The public functions of the extensions are listed with all others, in gvlib/__init__.pyi.
"""

from pkgutil import resolve_name
from typing import Any

# By role and then by name: a module of `gvlib.extras`, and after a colon what is taken from it.
EXTENSIONS = {
    # From a system and `Options` to a `Curve`.
    "bound": {"markov": "markov.bound:markov_curve", "upper": "upper.bound:upper_curve"},
    # A kind of system: the module of what replaces each `overridable` function. And its builders.
    "system": {"averages": "averages.bounds"},
    "family": {name: f"averages.rules:{name}" for name in ("frequency", "mean_cost", "synthesis")},
    # For every metric that is not a sum of costs.
    "metric": {"check": "errors.metrics:check_moves", "distance": "errors.distance:distance_for"},
    # A module with `configure(parser)` and `run(args)`; its docstring is the summary.
    "command": {
        "size": "finite.command",
        "code": "codes.code_command",
        "check-code": "codes.check_command",
        "certify": "certificates.certify_command",
        "verify": "certificates.verify_command",
    },
    # A module that reads, or checks, one kind of file.
    "file": {"error graph": "errors.files", "certificate": "certificates.saved"},
    # Names of `gvlib.notebook`.
    "notebook": {"size_table": "finite.table:size_table"},
}


def load(role: str, name: str) -> Any:
    """The function, class or module that `EXTENSIONS` names."""
    return resolve_name(f"gvlib.extras.{EXTENSIONS[role][name]}")
