"""The set-up of a notebook, and the files of one of its runs."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from gvlib.base.errors import GVError, InvalidInput, show_as_one_line
from gvlib.base.files import write_whole
from gvlib.base.progress import running_shell
from gvlib.extras.certificates.verify import Certificate, verify
from gvlib.extras.codes.word_files import words_text
from gvlib.io.latex import to_latex
from gvlib.io.plot import figure_bytes
from gvlib.io.tables import csv_text, with_options
from gvlib.run.notebook.agreement import (
    Rows,
    can_keep,
    proof_differences,
    rows_of,
    table_differences,
    text_of,
)
from gvlib.run.notebook.catalog import find_checkout, find_notebook, is_checkout
from gvlib.run.notebook.names import certificate_stem, check_stem, output_root, plain, suffix
from gvlib.run.notebook.parameters import checked, rules_in_kernel

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# `gvlib reproduce` has a notebook write into an empty folder. In this variable it says, as JSON,
# which "folder" holds the saved files, and the notebook's "tolerances" and "parameters".
RUNNER_VARIABLE = "GVLIB_SAVED"
# Ends the name of results that may not take the usual one.
_ASIDE = "_changed"
# Among a notebook's variables: those that it had at its first set-up, and its latest parameters.
_LAST_SET_UP = "_gvlib_set_up"
_SCREEN_DPI = 110
_LEAST_SCREEN_WIDTH = 600  # In pixels. A figure for one column of a journal is shown enlarged.


def setup(name: str, variables: dict[str, Any]) -> Outputs:
    """Check a notebook's parameters, and return the `Outputs` that are named after them.

    The parameters are the variables of the cell that sets `output_dir`. Each is converted in
    place, as `parameter` does, to the kind of its default. The metadata of ``NAME.ipynb`` may
    record the defaults, with other kinds and with limits; otherwise they are the values that the
    cell had when this kernel first ran it.

    When this runs again with other parameters, the results of the old ones move from the
    variables to `Outputs.earlier`, so that no cell can save them under the new name.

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
    rules = rules_in_kernel() | _declared(check_stem(name))["parameters"]
    rules = {key: rule for key, rule in rules.items() if key in variables}
    values = {key: checked(key, variables[key], rule) for key, rule in rules.items()}
    # A parameter that has no literal default equals none, and so always shows in the name.
    defaults = {
        key: checked(key, rule["default"], rule) if rule else ... for key, rule in rules.items()
    }
    outputs = Outputs(name, variables["output_dir"], values, defaults)
    variables.update(values)
    used = {key: plain(value) for key, value in values.items()}

    def is_altered(key: str) -> bool:
        try:
            return plain(checked(key, variables.get(key), rules[key])) != used[key]
        except InvalidInput:
            return True

    if shell := running_shell():
        shell.set_custom_exc((KeyboardInterrupt,), _show_interrupt)
    outputs._altered = lambda: list(filter(is_altered, used))
    inputs, before, outputs.earlier = variables.get(_LAST_SET_UP, (set(variables), used, {}))
    results = [
        key
        for key, value in variables.items()
        if key not in inputs and key not in used and not key.startswith("_")
        if not (callable(value) or isinstance(value, ModuleType | Outputs))
    ]
    if used != before and results:
        outputs.earlier.update({key: variables.pop(key) for key in results})
        print("The parameters are new: run every cell below. Old results are in outputs.earlier.")
    variables[_LAST_SET_UP] = inputs, used, outputs.earlier
    return outputs


class Outputs:
    """Saves a notebook's tables, figures and certificates, under names that follow its parameters.

    `setup` makes one. With the default parameters, files are called `name`; otherwise the name
    spells out those that differ. In a checkout, only ``gvlib reproduce`` replaces a default file
    with other results. Any other run saves those as ``NAME_changed``, with the figures that
    follow them, and says so.

    Parameters
    ----------
    name
        Letters, digits, ``_``, ``.`` and ``-``.
    output_dir
        The folder for `data/` and `figures/`. `None` or ``""`` means the checkout that holds the
        current folder, else the checkout that gvlib runs from, else the current folder.
    parameters
        Every parameter that affects the results, after `parameter` has checked it.
    defaults
        Their values in the committed notebook. Write them out as literals: `gvlib reproduce` reads
        them, to make the default files even after the parameters cell has been edited.

    Attributes
    ----------
    name : str
        What the files' names start with.
    root : pathlib.Path
        The folder that holds `data/` and `figures/`.
    is_default : bool
        Whether every parameter has its default value.
    earlier : dict
        The variables that `setup` took away when the parameters changed, by name.

    Examples
    --------
    >>> Outputs("rll", None, {"d": 1, "k": 3}, defaults={"d": 1, "k": 3}).name
    'rll'
    >>> Outputs("rll", None, {"d": 2, "k": 7}, defaults={"d": 1, "k": 3}).name
    'rll_d2_k7'
    """

    def __init__(
        self,
        name: str,
        output_dir: str | os.PathLike[str] | None,
        parameters: Mapping[str, object] | None = None,
        defaults: Mapping[str, object] | None = None,
    ) -> None:
        rules_in_kernel()  # It refuses a misspelt parameter.
        used, usual = (
            {key: plain(value) for key, value in (given or {}).items()}
            for given in (parameters, defaults)
        )
        if used.keys() != usual.keys():
            raise InvalidInput(f"parameters has {list(used)}, but defaults has {list(usual)}")
        changed = {key: value for key, value in used.items() if value != usual[key]}
        self.root = output_root(output_dir)
        self.is_default = not changed
        self.name = check_stem(name) + (f"_{suffix(changed)}" if changed else "")
        self.earlier: dict[str, Any] = {}
        declared = _declared(name)
        self._is_runner = "folder" in declared
        self._saved = Path(declared.get("folder", self.root))
        self._tolerances: Mapping[str, float] = declared["tolerances"]
        self._is_committed = self.is_default and is_checkout(self.root)
        is_inside = output_dir in (None, "") and Path.cwd().is_relative_to(self.root)
        self._shown_root = Path() if is_inside else self.root
        # The parameters that are no longer as the name says.
        self._altered: Callable[[], list[str]] = list
        self._disagreeing: set[str] = set()  # Committed tables that this run's differ from.
        self._table_cell: int | None = None  # The last cell that saved a table in its place.
        self._announced: tuple[int, Path] | None = None  # A cell, and its certificates' folder.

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
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     Outputs("mine", folder).save_table(pd.DataFrame({"mr": [1 / 3]})).mr.item()
        Saved ...mine.csv
        0.3333333
        """
        file = self._file("data", part, "csv")
        content = csv_text(table, digits or {}).encode()
        fresh, agrees = rows_of(content), None
        with contextlib.suppress(OSError, ValueError):  # There is none, or it is no table.
            saved = rows_of(old := (self._saved / file).read_bytes())
            agrees = not any(table_differences(saved, fresh, self._tolerances))
            # Any other file may be an earlier release's, whose last digits were no bounds.
            if (
                self.is_default
                and is_checkout(self._saved)
                and can_keep(saved, fresh, self._tolerances)
            ):
                content = old
        self._disagreeing.discard(file)
        if not self._save({file: content}, agrees):
            self._table_cell = _cell_number()
        elif agrees is False and self._is_committed:
            self._disagreeing.add(file)
        return _as_saved(table, rows_of(content), fresh)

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
        ...     "0.269" in Outputs("mine", folder).save_latex(table, digits=3)
        Saved ...mine.tex
        True
        """
        text = to_latex(table, digits)
        self._save_text(self._file("data", part, "tex"), text)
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
        ...     Outputs("mine", folder).save_words(["ACGT", "TGCA"])
        Saved ...mine.fasta
        """
        self._save_text(self._file("data", part, "fasta"), words_text(words, ".fasta"))

    def save_certificate(self, certificate: Certificate, stem: str = "") -> Certificate:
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
            The certificate as saved. A saved one that verifies and proves the same is kept.

        Examples
        --------
        >>> import gvlib, tempfile
        >>> proof = gvlib.certify(gvlib.rll(1, 3), gvlib.gv_bound(gvlib.rll(1, 3), 0.1))
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     Outputs("mine", folder).save_certificate(proof).kind
        Saved certificates in ...certificates
        'gv'
        """
        if not isinstance(certificate, Certificate):
            raise InvalidInput(f"expected a certificate from certify, not {certificate!r}")
        leaf = f"{check_stem(stem or certificate_stem(certificate))}.json"
        file = f"data/certificates/{'' if self.is_default else f'{self.name}/'}{leaf}"
        agrees = None
        with contextlib.suppress(GVError):  # There is none, or it proves nothing.
            old = verify(self._saved / file)
            if agrees := not any(proof_differences(old, certificate, self._tolerances)):
                certificate = old
        if reason := self._objection(file, agrees):
            file = f"data/certificates/{self.name}{_ASIDE}/{leaf}"
        self._write(file, certificate._content)
        folder = (self._shown_root / file).parent
        if self._announced != (_cell_number(), folder):
            self._announced = _cell_number(), folder
            print(f"Saved certificates in {folder}{reason}", flush=True)
        return certificate

    def read_certificate(self, stem: str) -> Certificate | None:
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
        >>> Outputs("mine", None).read_certificate("rll_3_7_gv_0.1").name
        'rll(3, 7)'
        """
        file = f"data/certificates/{check_stem(stem)}.json"
        folders = (folder for folder in (self._saved, find_checkout()) if folder)
        path = next((folder / file for folder in folders if (folder / file).is_file()), None)
        return verify(path) if path else None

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
        ...     Outputs("mine", folder).save_figure(figure, "graph")
        Saved ...mine_graph.png and ...mine_graph.pdf
        """
        from matplotlib.figure import Figure

        if not isinstance(figure, Figure):
            raise InvalidInput(f"expected a Figure, such as ax.figure, not {figure!r}")
        files = {
            self._file("figures", part, form): figure_bytes(figure, form) for form in ("png", "pdf")
        }
        if hasattr(running_shell(), "kernel"):
            from IPython.display import publish_display_data

            # Shown by hand, which works with any matplotlib backend.
            is_plot = any(ax.axison for ax in figure.axes)
            dpi = max(_SCREEN_DPI, is_plot * round(_LEAST_SCREEN_WIDTH / figure.get_figwidth()))
            picture = figure_bytes(figure, "png", dpi)
            publish_display_data({"image/png": picture, "text/plain": "<Figure>"})  # type: ignore[no-untyped-call]
        if "matplotlib.pyplot" in sys.modules:
            sys.modules["matplotlib.pyplot"].close(figure)  # Or it would be shown twice.
        same = [
            path.read_bytes() == content
            for file, content in files.items()
            if (path := self._saved / file).is_file()
        ]
        # Its bytes vary with fonts and libraries, so a figure that comes straight after a table
        # is judged by that table.
        follows_table = self._table_cell is not None and _cell_number() <= self._table_cell + 1
        self._save(files, True if any(same) else None if follows_table or not same else False)

    def _file(self, folder: str, part: str, ending: str) -> str:
        return f"{folder}/{self.name}{f'_{check_stem(part)}' if part else ''}.{ending}"

    def _save_text(self, file: str, text: str) -> None:
        path, content = self._saved / file, text.encode()
        self._save({file: content}, text_of(path) == content if path.is_file() else None)

    def _save(self, files: Mapping[str, bytes], agrees: bool | None) -> bool:
        """Write the files and say where; return whether they had to take another name."""
        if reason := self._objection(next(iter(files)), agrees):
            usual, aside = f"/{self.name}", f"/{self.name}{_ASIDE}"
            files = {file.replace(usual, aside, 1): content for file, content in files.items()}
        for file, content in files.items():
            self._write(file, content)
        paths = " and ".join(str(self._shown_root / file) for file in files)
        print(f"Saved {paths}{reason}", flush=True)
        return bool(reason)

    def _objection(self, file: str, agrees: bool | None) -> str:
        """Why results may not be saved as `file`, as the end of a sentence; empty if they may.

        `agrees` is whether they say the same as the saved file, or `None` if that is not known.
        """
        altered = " and ".join(self._altered())
        if altered and self._is_runner:
            raise InvalidInput(f"the parameter {altered} is changed after the set-up cell")
        if agrees:
            return ""
        if agrees is False and self._is_committed:
            return (
                f" instead of {self._shown_root / file}: that file differs, and only "
                "`gvlib reproduce` replaces it"
            )
        if self._disagreeing:
            table = self._shown_root / min(self._disagreeing)
            return f", under another name, as this run's table differs from {table}"
        return altered and f", under another name, as {altered} changed after the set-up cell ran"

    def _write(self, file: str, content: bytes) -> None:
        path = self.root / file
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInput(
                f"cannot create {str(path.parent)!r}: {error.strerror}; "
                "set output_dir to a folder that you can write in"
            ) from error
        write_whole(path, content)


def _declared(name: str) -> dict[str, Any]:
    """The notebook's "parameters" and "tolerances"; under the runner, also the saved "folder"."""
    if given := os.environ.get(RUNNER_VARIABLE):
        return dict(json.loads(given))
    found = find_notebook(name)
    return {key: dict(getattr(found, key, {})) for key in ("parameters", "tolerances")}


def _show_interrupt(shell: Any, kind: type, error: BaseException, trace: Any, **_: Any) -> None:
    show_as_one_line(error, "the cell was stopped")
    shell.showtraceback((kind, error, trace))


def _cell_number() -> int:
    """How many cells this kernel has run; a script is one cell."""
    return len(shell.history_manager.input_hist_parsed) if (shell := running_shell()) else 0


def _as_saved(table: pd.DataFrame, saved: Rows, fresh: Rows) -> pd.DataFrame:
    """The table, with its numbers as the saved cells have them."""
    import pandas as pd

    result = table.copy()
    written: list[object] = list(with_options(table).columns)
    for column, values in table.items():
        index = written.index(column)
        cells, own = ([row[index] for row in rows[1:]] for rows in (saved, fresh))
        if values.dtype.kind == "f":
            result[column] = [float(cell or "nan") for cell in cells]
        elif cells != own:
            kept = [
                value if cell == text else type(value)(cell)
                for value, cell, text in zip(values, cells, own, strict=True)
            ]
            result[column] = pd.Series(kept, table.index).astype(values.dtype)
    return result
