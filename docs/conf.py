"""The site. Its first page is the README, whose table of pages also gives the menu."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

project = html_title = "bayesloss"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role, html_theme, html_math_renderer = "code", "furo", "mathml"
html_static_path, html_css_files = ["static"], ["site.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = napoleon_use_rtype = False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_typehints, autodoc_member_order, toc_object_entries_show_parents = "none", "bysource", "hide"
html_show_search_summary = False  # Excerpts would be fetched, which needs a server.
napoleon_use_ivar, napoleon_use_param, smartquotes = True, False, False
suppress_warnings = ["ref.python"]  # An attribute that two classes have, such as scopes, is left unlinked.

ROOT = Path(__file__).parents[1]
OUTSIDE = {"index": "README.md", "contributing": "CONTRIBUTING.md", "changelog": "CHANGELOG.md"}


def from_outside(_: Sphinx, name: str, source: list[str]) -> None:
    """Some pages stand outside this folder, and their links must be made to start from it."""
    if name not in OUTSIDE:
        return
    text = (ROOT / OUTSIDE[name]).read_text(encoding="utf-8")
    for page, file in OUTSIDE.items():
        text = text.replace(f"]({file}", f"](docs/{page}.md")
    text = re.sub(r"\]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")
    for title, row in re.findall(r"^\| \*\*(.+?)\*\* \|(.*)", text, re.M) if name == "index" else ():
        pages = "\n".join(f"{label} <{page}>" for label, page in re.findall(r"\[(.+?)\]\((.+?)\.md\)", row))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"
    source[0] = text


def typeset(writer: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which needs no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    parts = node.astext().split(r"\qquad")  # On a narrow screen they go below each other.
    formula = "".join(convert(part, display="block" if is_block else "inline") for part in parts)
    writer.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", from_outside)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
