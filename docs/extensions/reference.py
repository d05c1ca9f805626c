"""Write the reference from the docstrings and from the commands' own help."""

import ast
import contextlib
import inspect
import io
import shutil
import textwrap
from pathlib import Path

import typer

import locc_analysis
import locc_circuits
from locc_analysis.cli.app import app as commands

PACKAGES = (locc_circuits, locc_analysis)
FOLDER = Path(__file__).parent.parent / "reference"


def list_names(package):
    """Return each public name with the stem of its page. Some names differ only in case."""
    for name in sorted(package.__all__, key=lambda name: (name.lower(), name)):
        yield name, f"{package.__name__}.{name}{'-class' if name[0].isupper() else ''}"


def summarise(thing):
    return " ".join(inspect.getdoc(thing).partition("\n\n")[0].split()).replace("|", r"\|")


def python_reference():
    for package in PACKAGES:
        yield f"## `{package.__name__}`\n\n{package.__doc__.splitlines()[0]}"
        rows = [
            f"| [`{name}`](reference/{stem}.rst) | {summarise(getattr(package, name))} |"
            for name, stem in list_names(package)
        ]
        yield "\n".join(["| Name | Summary |", "|---|---|", *rows])
        pages = [f"reference/{stem}" for _, stem in list_names(package)]
        yield "\n".join(["```{toctree}", ":hidden:", "", *pages, "```"])


def write_pages(app):
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    for package in PACKAGES:
        for name, stem in list_names(package):
            title = f"{package.__name__}.{name}" if name == "types" else name
            page = f"{title}\n{'=' * len(title)}\n\n{directive(package, name)}\n"
            (FOLDER / f"{stem}.rst").write_text(page, encoding="utf-8")


def copy_signature(app, what, name, thing, options, signature, returns):
    """Show a signature as the source writes it, since Python would expand the type aliases."""
    if not signature or not (inspect.isfunction(thing) or inspect.isclass(thing)):
        return None
    node = ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]
    if isinstance(node, ast.ClassDef):
        node = next((n for n in node.body if getattr(n, "name", "") == "__init__"), None)
        if node is None:  # a dataclass, whose fields the docstring explains
            return f"({', '.join(inspect.signature(thing).parameters)})", None
    node.args.args = [each for each in node.args.args if each.arg not in ("self", "cls")]
    written = node.returns and what != "class" and ast.unparse(node.returns).strip("'")
    return f"({ast.unparse(node.args)})", written or None


def directive(package, name):
    thing, path = getattr(package, name), f"{package.__name__}.{name}"
    if name == "types":
        listed = "\n".join(f"- ``{each}``" for each in thing.__all__)
        return f"{thing.__doc__}\n\n{listed}"
    if inspect.ismodule(thing):
        return f".. automodule:: {path}\n   :members:\n   :imported-members:"
    if inspect.isclass(thing):
        return f".. autoclass:: {path}\n   :members:"
    if inspect.isfunction(thing):
        return f".. autofunction:: {path}"
    description = " ".join(type(thing).__doc__.split())
    return f".. py:data:: {name}\n   :module: {package.__name__}\n\n   {description}"


def command_reference():
    for name in typer.main.get_command(commands).commands:
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            commands([name, "--help"], prog_name="locc", terminal_width=90)
        yield f"## `locc {name}`\n\n```text\n{out.getvalue()}```"


def fill(app, page, source):
    sections = {"docs/api": python_reference, "docs/commands": command_reference}.get(page)
    if sections:
        source[0] = "\n\n".join([source[0].partition("<!-- in the repository -->")[0], *sections()])


def without_type(app, what, name, thing, options, lines):
    """Napoleon takes a property's words before a colon for its type, so give it an empty one."""
    if what == "property" and lines and ": " in lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.connect("autodoc-process-docstring", without_type, priority=400)
    app.connect("autodoc-process-signature", copy_signature)
    app.connect("builder-inited", write_pages)
    app.connect("source-read", fill)
