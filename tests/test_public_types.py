"""Every name that a user meets in a public signature can be completed and imported."""

import ast
import inspect
import sys
import textwrap

import pytest

import locc_analysis
import locc_circuits

PACKAGES = (locc_circuits, locc_analysis)


def list_annotations(node):
    for member in node.body if isinstance(node, ast.ClassDef) else [node]:
        if isinstance(member, ast.AnnAssign) and member.target.id[0] != "_":
            yield member.annotation
        elif isinstance(member, ast.FunctionDef) and (
            member.name[0] != "_" or member.name == "__init__"
        ):
            yield from (each.annotation for each in member.args.args + member.args.kwonlyargs)
            yield member.returns


def find_own_types(thing):
    """Return the project's names in the signatures of a function or class, with their modules."""
    found = {}
    for owner in thing.__mro__ if inspect.isclass(thing) else [thing]:
        if not owner.__module__.startswith("locc_"):
            continue
        module = sys.modules[owner.__module__]
        tree = ast.parse(inspect.getsource(module))
        homes = dict.fromkeys(set(vars(module)) - {"np"}, module.__name__) | {
            alias.name: node.module
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        node = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
        for annotation in filter(None, list_annotations(node)):
            if isinstance(annotation, ast.Constant):
                annotation = ast.parse(str(annotation.value))
            names = {each.id for each in ast.walk(annotation) if isinstance(each, ast.Name)}
            found |= {n: homes[n] for n in names if homes.get(n, "").startswith("locc_")}
    return found


def find_public_types():
    things = [getattr(package, name) for package in PACKAGES for name in package.__all__]
    callables = (each for each in things if inspect.isclass(each) or inspect.isfunction(each))
    return {item for each in callables for item in find_own_types(each).items()}


def test_every_type_in_a_public_signature_can_be_imported():
    modules = [*PACKAGES, locc_circuits.steps, locc_circuits.types, locc_analysis.types]
    offered = {name for module in modules for name in module.__all__}
    needed = {name for name, _ in find_public_types()}
    assert "Witness" in needed
    assert needed - offered == set()


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_a_notebook_completes_every_public_name(package):
    assert set(package.__all__) <= set(dir(package))
