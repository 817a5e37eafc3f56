"""The manual as a site. `make docs` builds it from the Markdown pages, where they stand."""

import re
import shutil
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import radtool
from radtool.cli.arguments import COMMANDS

project = html_title = "radtool"
copyright, release = "The radtool developers", radtool.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "radtool/reference/README.md"]
exclude_patterns = [".*", "build", "out"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # which would make a dash of `--`
default_role, autodoc_typehints = "literal", "none"
html_theme, html_math_renderer = "furo", "mathml"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_copy_source = False

_ACCESSOR = "radtool.derived.accessor.RadAccessor"


def contents(readme: str) -> str:
    """The side bar has the groups and the pages of the README's table."""
    trees = []
    for group, row in re.findall(r"^\| \*\*(.+?)\*\*(.*)\|$", readme, re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", row))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {group}\n{pages}\n```\n")
    return "\n".join(trees)


def reference() -> str:
    def described(*directives: str) -> str:
        return "```{eval-rst}\n" + "\n\n".join(directives) + "\n```"

    parts = []
    for module in (radtool, radtool.theory, radtool.plots):
        members = {name: getattr(module, name) for name in module.__all__}
        directives = [
            f".. auto{'exception' if isinstance(value, type) else 'function'}:: "
            f"{module.__name__}.{name}"
            for name, value in sorted(members.items(), key=lambda item: item[0][0].isupper())
            if callable(value)
        ]
        parts += [f"## {module.__name__}", described(*directives)]
    parts += ["## ds.rad", described(f".. autoclass:: {_ACCESSOR}\n   :members:"), "## Commands"]
    for name in COMMANDS:
        parts += [f"### radtool {name}", f"```text\n{help_of(name)}```"]
    return "\n\n".join(parts)


def help_of(command: str) -> str:
    declare, summary = COMMANDS[command]
    parser = ArgumentParser(prog=f"radtool {command}", description=summary)
    declare(parser.add_argument)
    return parser.format_help()


def complete_page(_: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += "\n" + contents(source[0])
    elif name == "docs/reference":
        source[0] += "\n" + reference()


def name_the_accessor(_: Sphinx, tree: nodes.document) -> None:
    """Users know it as `ds.rad`, and its class is internal."""
    for signature in tree.findall(lambda node: node.tagname == "desc_signature"):
        if signature.get("fullname") == "RadAccessor":
            signature.children = [nodes.literal(text="ds.rad")]
            signature["_toc_name"] = ""


def mathml(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no network."""
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    writer.body.append(f'<div class="math">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def add_index(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (mathml, None), (mathml, None))
    app.connect("source-read", complete_page)
    app.connect("doctree-read", name_the_accessor, priority=400)
    app.connect("build-finished", add_index)
