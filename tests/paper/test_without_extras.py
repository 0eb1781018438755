"""The paper needs nothing of `gvlib.extras`."""

import shutil
import subprocess
import sys
from pathlib import Path

from gvlib.run.notebook.agreement import differences
from gvlib.run.notebook.catalog import select

ROOT = Path(__file__).parents[2]
# Saving a figure takes longer than computing it. The last cell of two examples only counts steps.
PROGRAM = """\
import json, sys
from pathlib import Path
import gvlib.notebook

assert Path(gvlib.__file__).parent.samefile("gvlib")
gvlib.notebook.Outputs.save_figure = lambda *arguments: None
for name in sys.argv[1:]:
    variables = {}
    for cell in json.loads(Path(f"notebooks/{name}.ipynb").read_bytes())["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code" and not source.startswith("searches"):
            exec(source, variables)
"""


def test_a_copy_without_extras_gives_the_committed_tables(tmp_path):
    left_out = shutil.ignore_patterns("extras", "__pycache__")
    for folder in ("gvlib", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=left_out)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    # Figure 1b has the cells of 1a, and would take twice as long as all of these.
    chosen = ["figure_1a", "figure_2", "figure_3", "table", "example", "appendix"]
    notebooks, _ = select(ROOT, chosen)
    names = [each.name for each in notebooks]
    subprocess.run([sys.executable, "-c", PROGRAM, *names], cwd=tmp_path, check=True)
    compared = [
        differences(file, ROOT, tmp_path, each.tolerances)
        for each in notebooks
        for file in each.outputs
        if file.endswith(".csv") and not file.endswith("_counts.csv")
    ]
    assert compared == [[]] * 19
