"""The lists of dependencies agree with one another, with what gvlib imports, and with make."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
CONDA_NAMES = {"jupyter-client": "jupyter_client", "matplotlib": "matplotlib-base"}


def name_of(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def test_conda_gets_the_same_lower_bounds():
    lines = re.findall(r"(?m)^ +- (\S+)", (ROOT / "environment.yml").read_text("utf-8"))
    assert any(re.fullmatch(r"python=3\.\d+", line) for line in lines), "Binder needs one version"
    for requirement in PROJECT["dependencies"] + EXTRAS["lab"]:
        name, least = requirement.split(">=")
        assert f"{CONDA_NAMES.get(name, name)}>={least}" in lines


def test_every_dependency_is_pinned():
    pinned = set(map(name_of, (ROOT / "requirements.txt").read_text("utf-8").splitlines()[1:]))
    wanted = [each for listed in (PROJECT["dependencies"], *EXTRAS.values()) for each in listed]
    assert set(map(name_of, wanted)) <= pinned


def test_every_import_is_declared():
    modules = set()
    for path in (ROOT / "gvlib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module.partition(".")[0])
    declared = set(map(name_of, PROJECT["dependencies"] + EXTRAS["dask"]))
    packages = packages_distributions()
    for module in modules - {"gvlib", *sys.stdlib_module_names}:
        assert declared & set(map(name_of, packages.get(module, [module]))), module


@pytest.mark.parametrize(
    ("pythons", "chosen"),
    [
        ({"python3": (15, "Linux", "x86_64"), "python3.12": (12, "Linux", "x86_64")}, "python3.12"),
        ({"python3": (13, "Darwin", "x86_64"), "python": (13, "Darwin", "arm64")}, "python"),
        ({"python3": (10, "Linux", "x86_64"), "python": (15, "Linux", "x86_64")}, None),
        ({"python3": (13, "Darwin", "x86_64")}, None),
    ],
)
def test_make_takes_a_python_that_the_pins_have_wheels_for(pythons, chosen, tmp_path):
    """Each stand-in gives its own version and platform, and notes when it is to make .venv."""
    for name, (minor, system, machine) in pythons.items():
        (tmp_path / name).write_text(
            f"#!{sys.executable} -S\nimport platform, sys, sysconfig\n"
            f"if sys.argv[1] == '-m': sys.exit('chose {name}.')\n"
            f"sys.version_info = 3, {minor}\n"
            f"platform.system, platform.machine = lambda: {system!r}, lambda: {machine!r}\n"
            "exec(sys.argv[2])\n"
        )
        (tmp_path / name).chmod(0o755)
    for name in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path)
    result = subprocess.run(
        [shutil.which("make"), "setup"],
        cwd=tmp_path,
        env={"PATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (f"chose {chosen}." if chosen else "need CPython 3.11 to 3.14") in result.stderr
