"""The set-up of a notebook, and the files of one of its runs."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gvlib.base.errors import InvalidInput
from gvlib.base.extensions import load
from gvlib.base.files import make_folder, write_whole
from gvlib.base.progress import running_shell
from gvlib.io.drawing import SCREEN_DPI
from gvlib.io.latex import to_latex
from gvlib.io.plot import figure_bytes
from gvlib.io.tables import csv_text, inert
from gvlib.run.notebook.agreement import holds, rows_of, table_differences
from gvlib.run.notebook.catalog import RUNNER_VARIABLE, find_checkout, find_notebook, is_checkout
from gvlib.run.notebook.names import check_stem, output_root, plain, suffix
from gvlib.run.notebook.parameters import checked, rules_in_kernel


def setup(name: str, variables: dict[str, Any]) -> "Outputs":
    """Check a notebook's parameters, and return the `Outputs` that are named after them.

    The parameters are the variables of the cell that sets `output_dir`. Each is converted in
    place to the kind of its default. The metadata of ``NAME.ipynb`` may record the defaults, with
    other kinds and with limits; otherwise they are the values that the cell had when this kernel
    first ran it.

    Parameters
    ----------
    name
        The notebook's file name, without ``.ipynb``. Its files' names start with this.
    variables
        The notebook's ``globals()``.

    Returns
    -------
    Outputs
        Saves the notebook's tables, figures and certificates.

    Examples
    --------
    >>> variables = {"L": "6", "w": 4, "step": 0.0025, "output_dir": None}
    >>> setup("figure_1a_swcc", variables).name, variables["L"]
    ('figure_1a_swcc_L6_w4', 6)
    """
    if not isinstance(variables, dict) or "output_dir" not in variables:
        raise InvalidInput("output_dir is not set; run the parameters cell, and pass globals()")
    if RUNNER_VARIABLE in os.environ:
        declared = json.loads(os.environ[RUNNER_VARIABLE])
    else:
        declared = vars(found) if (found := find_notebook(check_stem(name))) else {}
    rules = rules_in_kernel() | declared.get("parameters", {})
    given = {key: variables[key] for key in rules if key in variables}
    values = {key: checked(key, value, rules[key]) for key, value in given.items()}
    # A parameter that has no literal default always shows in the name.
    changed = {
        key: plain(value)
        for key, value in values.items()
        if not rules[key] or plain(value) != plain(checked(key, rules[key]["default"], rules[key]))
    }
    root = output_root(variables["output_dir"])
    variables.update(values)
    return Outputs(
        name=check_stem(name) + (f"_{suffix(changed)}" if changed else ""),
        root=root,
        is_default=not changed,
        _parameters=json.dumps(plain(given), indent=2, ensure_ascii=False) + "\n",
        _earlier=Path(declared.get("folder", root)),
        _tolerances=declared.get("tolerances", {}),
    )


@dataclass(kw_only=True, repr=False)
class Outputs:
    """Saves a notebook's tables, figures and certificates, under names that follow its parameters.

    `setup` makes one. With the default parameters, files are called after the notebook. Otherwise
    the name spells out those that differ, and ``data/NAME_parameters.json`` lists them all.

    A *committed* file is one of the default parameters, in a checkout. Only ``gvlib reproduce``
    replaces it by other bytes; any other run saves those as ``NAME_changed``, and says so.

    Attributes
    ----------
    name : str
        What the files' names start with.
    root : pathlib.Path
        The folder that holds `data/` and `figures/`: `output_dir` if that is set, else the checkout
        that holds the current folder or gvlib itself, else the current folder.
    is_default : bool
        Whether every parameter has its default value.
    """

    name: str
    root: Path
    is_default: bool
    _parameters: str  # As JSON.
    _earlier: Path  # Holds the files of earlier runs. It is `root`, unless the runner stages them.
    _tolerances: Mapping[str, float]
    _announced: set[Path] = field(default_factory=set)  # Folders of certificates.

    def save_table(
        self, table: pd.DataFrame, part: str = "", *, digits: Mapping[str, int] | None = None
    ) -> pd.DataFrame:
        """Write ``data/NAME.csv``, or ``data/NAME_PART.csv``.

        Parameters
        ----------
        table
            Its index is not saved. Floats are rounded as by `for_print`, so that bounds stay
            bounds, by the first word of the column's name: 9 decimals for `capacity`, `simple`,
            `gv` and `upper`; 7 for `mr` and `markov`; up to 12 for `delta`; 6 for any other.
        part
            Tells a notebook's tables apart.
        digits
            The decimals of the columns that it names.

        Returns
        -------
        pandas.DataFrame
            The table as saved. A committed file that still agrees is kept, so whatever is drawn
            or printed from this is the same on every machine.

        Examples
        --------
        >>> import pandas as pd, tempfile
        >>> table = pd.DataFrame({"mr": [1 / 3]})
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     setup("mine", {"output_dir": folder}).save_table(table).mr.item()
        Saved ...mine.csv
        0.3333333
        """
        file = self._file("data", part, "csv")
        content = fresh = csv_text(table, digits or {}).encode()
        old = self._committed(file)
        if old and not any(table_differences(old.read_bytes(), fresh, self._tolerances)):
            content = old.read_bytes()
        self._save(file, content)
        return _as_saved(table, content, fresh)

    def save_latex(self, table: pd.DataFrame, part: str = "", *, digits: int = 4) -> str:
        r"""Write a table of bounds as ``data/NAME.tex``, or ``data/NAME_PART.tex``.

        Parameters
        ----------
        table, digits
            As for `gvlib.to_latex`.
        part
            Tells a notebook's tables apart.

        Returns
        -------
        str
            The text of the file.

        Examples
        --------
        >>> import gvlib, tempfile
        >>> table = gvlib.curves(gvlib.rll(1, 3), ["gv"], [0.1])
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     "0.269" in setup("mine", {"output_dir": folder}).save_latex(table, digits=3)
        Saved ...mine.tex
        True
        """
        text = to_latex(table, digits)
        self._save(self._file("data", part, "tex"), text.encode())
        return text

    def save_words(self, words: Sequence[str], part: str = "") -> None:
        """Write a code as ``data/NAME.fasta``, or ``data/NAME_PART.fasta``.

        Parameters
        ----------
        words
            The codewords.
        part
            Tells a notebook's codes apart.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     setup("mine", {"output_dir": folder}).save_words(["ACGT", "TGCA"])
        Saved ...mine.fasta
        """
        text = "".join(f">word_{k}\n{word}\n" for k, word in enumerate(words, start=1))
        self._save(self._file("data", part, "fasta"), text.encode())

    def save_certificate(self, certificate: Any, stem: str = "") -> Any:
        """Write ``data/certificates/STEM.json``.

        With other parameters than the defaults, the folder is ``data/certificates/NAME``.

        Parameters
        ----------
        certificate
            From `gvlib.certify`.
        stem
            By default it names the system, the bound and δ, as in ``rll_1_3_mr_0.1``.

        Returns
        -------
        Certificate
            The certificate as saved. A committed one that verifies and proves the same is kept.

        Examples
        --------
        >>> import gvlib, tempfile
        >>> proof = gvlib.certify(gvlib.rll(1, 3), gvlib.gv_bound(gvlib.rll(1, 3), 0.1))
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     setup("mine", {"output_dir": folder}).save_certificate(proof).kind
        Saved certificates in ...certificates
        'gv'
        """
        saved = load("file", "certificate")
        usual = saved.certificate_stem(certificate)
        folder = "data/certificates" + ("" if self.is_default else f"/{self.name}")
        file = f"{folder}/{check_stem(stem or usual)}.json"
        if old := self._committed(file):
            certificate = saved.kept(old, certificate, self._tolerances)
        self._save(file, certificate._content)
        return certificate

    def read_certificate(self, stem: str) -> Any:
        """Verify a saved certificate, so that a notebook need not search for it again.

        Parameters
        ----------
        stem
            ``data/certificates/STEM.json`` is looked for among the saved files, and then in the
            checkout.

        Returns
        -------
        Certificate or None
            `None` if there is no such file.

        Examples
        --------
        >>> setup("mine", {"output_dir": None}).read_certificate("rll_3_7_gv_0.1").name
        'rll(3, 7)'
        """
        file = f"data/certificates/{check_stem(stem)}.json"
        folders = (folder for folder in (self._earlier, find_checkout()) if folder)
        path = next((folder / file for folder in folders if (folder / file).is_file()), None)
        return load("file", "certificate").verify(path) if path else None

    def save_figure(self, figure: Figure, part: str = "") -> None:
        """Write ``figures/NAME.pdf`` and ``.png`` (or ``NAME_PART``), and show the figure.

        Parameters
        ----------
        figure
            A matplotlib figure.
        part
            Tells a notebook's figures apart.

        Examples
        --------
        >>> import gvlib, tempfile
        >>> figure = gvlib.notebook.graph_figure(gvlib.rll(1, 3))
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     setup("mine", {"output_dir": folder}).save_figure(figure, "graph")
        Saved ...mine_graph.png
        Saved ...mine_graph.pdf
        """
        if not isinstance(figure, Figure):
            raise InvalidInput(f"expected a Figure, such as ax.figure, not {figure!r}")
        for form in ("png", "pdf"):
            self._save(self._file("figures", part, form), figure_bytes(figure, form))
        if hasattr(running_shell(), "kernel"):
            from IPython.display import publish_display_data

            # Shown by hand, which works with any backend; a narrow plot, at 600 pixels.
            is_plot = any(ax.axison for ax in figure.axes)
            dpi = max(SCREEN_DPI, is_plot * round(600 / figure.get_figwidth()))
            picture = figure_bytes(figure, "png", dpi)
            publish_display_data({"image/png": picture, "text/plain": "<Figure>"})  # type: ignore[no-untyped-call]
        if "matplotlib.pyplot" in sys.modules:
            sys.modules["matplotlib.pyplot"].close(figure)  # Or it would be shown twice.

    def _file(self, folder: str, part: str, ending: str) -> str:
        return f"{folder}/{self.name}{f'_{check_stem(part)}' if part else ''}.{ending}"

    def _committed(self, file: str) -> Path | None:
        """The path of the committed file of this name, if there is one."""
        path = self._earlier / file
        return path if self.is_default and is_checkout(self._earlier) and path.is_file() else None

    def _save(self, file: str, content: bytes) -> None:
        """Write the file, under another name if it would change a committed one, and say where."""
        path, note = self.root / file, ""
        is_proof = file.startswith("data/certificates/")
        if path == self._committed(file) and not holds(path, content):
            aside = f"{self.name}_changed"
            name = f"{aside}/{path.name}" if is_proof else path.name.replace(self.name, aside, 1)
            path = path.parent / name
            note = f" instead of {file}: that file differs, and only `gvlib reproduce` replaces it"
        make_folder(path.parent)
        make_folder(self.root / "data")
        if not holds(path, content):
            write_whole(path, content)
        if not self.is_default:
            write_whole(self.root / self._file("data", "parameters", "json"), self._parameters)
        is_here = is_checkout(self.root) and Path.cwd().is_relative_to(self.root)
        shown = path.relative_to(self.root) if is_here else path
        if note or not is_proof:
            print(f"Saved {shown}{note}", flush=True)
        elif shown.parent not in self._announced:
            self._announced.add(shown.parent)
            print(f"Saved certificates in {shown.parent}", flush=True)


def _as_saved(table: pd.DataFrame, saved: bytes, fresh: bytes) -> pd.DataFrame:
    """The table, whose own CSV text is `fresh`, with its numbers as `saved` has them."""
    result = table.copy()
    cells, own = ({c[0]: c[1:] for c in zip(*rows_of(x), strict=True)} for x in (saved, fresh))
    for column, values in table.items():
        name = inert(str(column))
        if values.dtype.kind == "f":
            result[column] = [float(cell or "nan") for cell in cells[name]]
        elif cells[name] != own[name]:
            rows = zip(values, cells[name], own[name], strict=True)
            kept = [value if cell == text else type(value)(cell) for value, cell, text in rows]
            result[column] = pd.Series(kept, table.index).astype(values.dtype)
    return result
