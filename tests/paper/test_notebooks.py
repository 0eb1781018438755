"""The paper's notebooks under plain papermill, with other parameters than the committed ones."""

import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import gvlib

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def papermill(name, folder, **parameters):
    options = [word for item in parameters.items() for word in ("-p", *map(str, item))]
    command = ["-m", "papermill", NOTEBOOKS / f"{name}.ipynb", "out.ipynb", *options]
    return subprocess.run(
        [sys.executable, *command, "-p", "output_dir", "results"],
        cwd=folder,
        env=os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"},
        capture_output=True,
        text=True,
    )


def test_another_system_is_computed_titled_and_named(tmp_path):
    result = papermill("figure_1a_swcc", tmp_path, L=4, w=2, step="5e-2")
    assert result.returncode == 0, result.stderr
    written = sorted(path.name for path in tmp_path.glob("results/*/*"))
    endings = ".csv", ".pdf", ".png", "_parameters.json"
    assert written == [f"figure_1a_swcc_L4_step0.05{ending}" for ending in endings]
    listed = json.loads((tmp_path / "results" / "data" / written[-1]).read_bytes())
    assert listed == {"L": 4, "w": 2, "step": 0.05}
    table = pd.read_csv(tmp_path / "results" / "data" / written[0]).set_index("delta")
    assert table.gv[0.1] == pytest.approx(gvlib.gv_bound(gvlib.swcc(4, 2), 0.1).rate, abs=1e-9)
    cells = nbformat.read(tmp_path / "out.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 1
    assert "(4,2)-SWCC" in str(outputs)
    assert "(3,2)" not in str(outputs)


def test_a_misspelt_parameter_is_refused(tmp_path):
    result = papermill("table_rll", tmp_path, delta=0.1)
    assert result.returncode != 0
    assert "no parameter delta; did you mean 'deltas'?" in result.stderr
    assert not (tmp_path / "results").exists()
