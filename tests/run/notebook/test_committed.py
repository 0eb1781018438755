"""What holds of every notebook as it is committed."""

import ast
import dis
import inspect
import re
from pathlib import Path

import nbformat
import pytest
from ipykernel.ipkernel import IPythonKernel

from gvlib.run.notebook.catalog import select
from gvlib.run.notebook.execute import Run

ROOT = Path(__file__).parents[3]
FOLDER = ROOT / "notebooks"
NOTEBOOKS = {each.path: each for each in select(ROOT, [])[0]}
PATHS = sorted(NOTEBOOKS)
every_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


@every_notebook
def test_it_was_run_with_its_defaults_and_its_files_are_there(path):
    notebook = nbformat.read(path, 4)
    assert outputs_of(notebook)
    assert "papermill" not in notebook.metadata
    assert not Run(path.stem, NOTEBOOKS[path], ROOT).given
    assert [file for file in notebook.metadata.gvlib.outputs if not (ROOT / file).is_file()] == []


@every_notebook
def test_its_metadata_is_what_jupyterlab_saves_and_nbconvert_needs(path):
    metadata = nbformat.read(path, 4).metadata
    assert metadata.kernelspec.display_name == "Python 3 (ipykernel)"
    assert metadata.language_info.keys() == IPythonKernel.language_info.keys()
    assert metadata.language_info.file_extension == ".py"


@every_notebook
def test_what_it_draws_by_hand_is_in_gvlib_s_style(path):
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            unstyled = re.sub(r"with notebook.style\(\):\n(    .*\n|\n)+", "", cell.source)
            assert not re.search(r"Figure\(|\.plot\(|\.legend\(", unstyled)


@every_notebook
def test_its_pictures_show_before_it_is_trusted(path):
    kinds = {
        kind for output in outputs_of(nbformat.read(path, 4)) for kind in output.get("data", ())
    }
    assert kinds <= {"image/png", "text/html", "text/latex", "text/markdown", "text/plain"}


@every_notebook
def test_it_uses_only_public_names(path):
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    for node in ast.walk(ast.parse("\n".join(cells))):
        if isinstance(node, ast.Import | ast.ImportFrom | ast.Attribute):
            assert not re.search(r"[. ]_[a-z]", ast.unparse(node))


@every_notebook
def test_its_links_lead_to_files(path):
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", "\n".join(cells))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_index_lists_them_all():
    index = (FOLDER / "index.ipynb").read_text("utf-8")
    places = {path.relative_to(FOLDER).as_posix() for path in PATHS} - {"index.ipynb"}
    assert places
    assert [place for place in places if f"]({place})" not in index] == []


def test_no_picture_is_saved_under_two_names():
    pictures = [path.read_bytes() for path in (ROOT / "figures").glob("*.png")]
    assert len(set(pictures)) == len(pictures) > 0


def reads_and_writes(source):
    """The variables that a cell takes from other cells, and those that it sets."""

    def inner_reads(code):
        for inner in filter(inspect.iscode, code.co_consts):
            yield from (op.argval for op in dis.Bytecode(inner) if op.opname == "LOAD_GLOBAL")
            yield from inner_reads(inner)

    code, reads, writes = compile(source, "cell", "exec"), set(), set()
    for op in dis.Bytecode(code):
        if op.opname == "STORE_NAME":
            writes.add(op.argval)
        elif op.opname == "LOAD_NAME" and op.argval not in writes:
            reads.add(op.argval)
    return reads | (set(inner_reads(code)) - writes), writes


@every_notebook
def test_a_variable_that_cells_share_is_set_by_one_cell(path):
    """Or a cell that runs again would find another value than the first time."""
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    # The parameters cell and the set-up cell count as one.
    reads, writes = zip(*map(reads_and_writes, ["\n".join(cells[:2]), *cells[2:]]), strict=True)
    shared = set().union(*reads)
    assert sorted(name for name in shared if sum(name in each for each in writes) > 1) == []
