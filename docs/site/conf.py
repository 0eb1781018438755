"""The site that `make docs` builds: the README, the manual, the notebooks and the API reference.

Its source is the checkout itself, so the links that work on a code host work here too.
"""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

from docutils import nodes
from sphinx import addnodes
from sphinx.errors import ExtensionError
from sphinx.transforms import SphinxTransform

import gvlib

ROOT = Path(__file__).resolve().parents[2]

project = "gvlib"
release = gvlib.__version__
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/**.md",
    "docs/site/*.rst",
    "notebooks/**.ipynb",
]
exclude_patterns = ["**/.*"]

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",  # Formulas then need no network.
]

nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # Outputs hold tables and formulas too.
smartquotes = False  # They would turn the -- of a flag into a dash.
myst_enable_extensions = ["amsmath", "dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 4

default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
python_use_unqualified_type_names = True
napoleon_google_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gvlib {release}"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["site.css"]


def add_contents(app, name, source):
    """List every page in the sidebar, so that a new one needs no entry anywhere."""
    if name != root_doc:
        return
    pages = sorted(app.env.found_docs)
    reference = [page for page in pages if page.startswith("docs/site/")]
    manual = [page for page in pages if page.rpartition("/")[0] == "docs" or page == "CHANGELOG"]
    notebooks = [page for page in pages if page.startswith("notebooks/")]
    for caption, listed in {
        "Manual": in_order_of("README.md", manual),
        "Proofs": [page for page in pages if page.startswith("docs/proofs/")],
        "API reference": reference,
        "Notebooks": in_order_of("notebooks/index.ipynb", notebooks),
    }.items():
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {caption}", *listed, "```"]
        )


def in_order_of(guide, pages):
    """The guide, the pages in the order of its tables and lists, and then any others."""
    text = (ROOT / guide).read_text("utf-8") if (ROOT / guide).exists() else ""
    entries = "\n".join(re.findall(r'(?m)^[ "]*(?:\||[-*] |\d+\. ).*', text))
    suffix = re.escape(Path(guide).suffix)
    stems = [Path(guide).stem, *re.findall(rf"([\w-]+){suffix}\)", entries)]
    return sorted(pages, key=lambda page: [*stems, Path(page).name].index(Path(page).name))


def unlink_folders(app, doctree):
    """A code host can show a folder, and a static site cannot: keep just the link's text."""
    here = (ROOT / app.env.docname).parent
    for link in list(doctree.findall(addnodes.pending_xref)):
        target = link["reftarget"]
        if link["reftype"] == "myst" and not link.get("refdomain") and (here / target).is_dir():
            link.replace_self(link.children)


class KeepBars(SphinxTransform):
    """In a docstring, |E| is the size of a set, and not a substitution."""

    default_priority = 200  # Substitutions are made at 210 and 220.

    def apply(self):
        for node in list(self.document.findall(nodes.substitution_reference)):
            node.replace_self(nodes.Text(node.rawsource))


def hide_private_constructor(app, what, name, value, options, signature, returns):
    return ("", None) if what == "class" and re.search(r"[ (]_\w", signature or "") else None


def mend_back_links(app, name, template, context, doctree):
    """Sphinx takes all names of a source file to be exported by one module, as ours are not."""

    def mended(link):
        known = app.env.domains["py"].objects.values()
        anchors = [each.node_id for each in known if each.docname == link[2]]
        return link[1] + next(anchor for anchor in anchors if anchor.endswith(link[3]))

    if name.startswith("_modules/"):
        pattern = r"((docs/site/[\w-]+)\.html#)gvlib(?:\.notebook|\.paper)?(\.[\w.]+)"
        context["body"] = re.sub(pattern, mended, context["body"])


def finish(app, error):
    """Add the front page, and fail on any link within the site that leads nowhere."""
    if error is not None:
        return
    shutil.copy(app.outdir / "README.html", app.outdir / "index.html")
    pages = {path.resolve(): path.read_text("utf-8") for path in Path(app.outdir).rglob("*.html")}
    dead = []
    for page, text in pages.items():
        for path, anchor in set(re.findall(r'(?:href|src)="([^":#?]*)(?:#([^"]*))?"', text)):
            target = (page.parent / unquote(path or page.name)).resolve()
            is_anchored = not anchor or f'id="{unquote(anchor)}"' in pages.get(target, "")
            if not (target.exists() and is_anchored):
                dead.append(f"{page.relative_to(app.outdir)}: {path}#{anchor}")
    if dead:
        raise ExtensionError("dead links:\n" + "\n".join(dead))


def setup(app):
    app.add_transform(KeepBars)
    app.connect("source-read", add_contents)
    app.connect("doctree-read", unlink_folders)
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.connect("html-page-context", mend_back_links)
    app.connect("build-finished", finish)
