"""Names that are imported on first use, so that `locc --help` never waits for Qiskit."""

import ast
import inspect
import sys
from collections.abc import Callable
from importlib import import_module


def lazy_attributes(package: str) -> Callable[[str], object]:
    """Return a module `__getattr__` that does the package's `if TYPE_CHECKING:` imports on demand.

    So each name's home is written once, where type checkers and import-linter read it too.
    """
    homes = {
        alias.name: node.module
        for node in ast.walk(ast.parse(inspect.getsource(sys.modules[package])))
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
    }

    def attribute(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(homes[name]), name)

    return attribute


def list_public_names(package: str) -> Callable[[], list[str]]:
    """Return a module `__dir__` with the names in `__all__`, so that notebooks complete them."""
    return lambda: sorted(sys.modules[package].__all__)
