"""Each folder imports only those above it, no files import each other, and the solver is small."""

import ast
import graphlib
import subprocess
import sys
import traceback
from collections import defaultdict
from pathlib import Path

import pytest

import gvlib
from gvlib.base.extensions import EXTENSIONS, load
from gvlib.solver.perron import PerronSolver

ROOT = Path(gvlib.__file__).parent
ORDER = ["base", "constraints", "solver", "io", "tabulate", "run", "extras"]
# The public modules stand last, so nothing depends on them.
ORDER += ["notebook", "paper", "__main__"]
# Jupyter asks a system for its own picture.
EXCEPTION = "gvlib.constraints.system", "gvlib.io.drawing"


def module_name(path):
    return ".".join(("gvlib", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(
        ".__init__"
    )


MODULES = {module_name(path): path for path in ROOT.rglob("*.py")}


def imports_in(source):
    """The modules of gvlib that `source` names: at its top, in functions, or in a string."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            for alias in node.names:
                full = f"{node.module}.{alias.name}"
                if full in MODULES or node.module != "gvlib":
                    found.add(full if full in MODULES else node.module)
                elif alias.name in gvlib.__all__:
                    found.add(getattr(gvlib, alias.name).__module__)
        elif isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.add(node.value)
    return found & set(MODULES) - {"gvlib"}


IMPORTS = {
    name: {each for each in imports_in(path.read_text("utf-8")) if (name, each) != EXCEPTION}
    - {name}
    for name, path in MODULES.items()
    if name != "gvlib"
}


def rank(module):
    return ORDER.index(module.split(".")[1])


def test_a_module_imports_only_from_its_folder_and_those_above():
    assert [(a, b) for a, others in IMPORTS.items() for b in others if rank(b) > rank(a)] == []


def test_no_modules_import_each_other():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


@pytest.mark.parametrize(
    "line",
    [
        "from gvlib.io.plot import plot",
        "from gvlib.io import plot",
        "from gvlib import plot",
        "import gvlib.io.plot",
        "import_module('gvlib.io.plot')",
    ],
)
def test_every_form_of_import_is_seen_inside_a_method(line):
    assert imports_in(f"class A:\n    def f(self):\n        {line}") == {"gvlib.io.plot"}


def test_no_extensions_import_each_other():
    needs = defaultdict(set)
    for name, others in IMPORTS.items():
        for a, b in ((name.split("."), other.split(".")) for other in others):
            if a[1] == b[1] == "extras" and a[2] != b[2]:
                needs[a[2]].add(b[2])
    assert "errors" in graphlib.TopologicalSorter(needs).static_order()


@pytest.mark.parametrize("role", EXTENSIONS)
def test_every_entry_of_the_table_of_extensions_loads(role):
    assert all(load(role, name) is not None for name in EXTENSIONS[role])


def test_a_perron_root_lies_a_dozen_calls_below_a_bound(monkeypatch):
    depths, solve = [], PerronSolver.solve

    def counted(*arguments, **options):
        files = [frame.filename for frame in traceback.extract_stack()]
        depths.append(1 + sum(Path(file).is_relative_to(ROOT) for file in files))
        return solve(*arguments, **options)

    monkeypatch.setattr(PerronSolver, "solve", counted)
    gvlib.mr_bound(gvlib.rll(1, 3), 0.1)
    assert max(depths) <= 13


def test_a_first_bound_loads_the_solver_alone():
    program = "import gvlib, sys; gvlib.mr_bound(gvlib.rll(1, 3), 0.1); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", program], text=True).split()
    ours = [name for name in loaded if name.startswith("gvlib.")]
    assert {name.split(".")[1] for name in ours} == {"base", "constraints", "solver"}
    assert [name for name in ours if MODULES[name].parent.parent != ROOT] == []
    assert not {"flint", "matplotlib", "numba", "pandas"}.intersection(loaded)


def test_editors_see_the_public_names_that_there_are():
    listed = ast.parse((ROOT / "__init__.pyi").read_text("utf-8")).body[-1].value
    assert sorted(ast.literal_eval(listed)) == sorted(gvlib.__all__)
    assert all(callable(getattr(gvlib, name)) for name in gvlib.__all__)
