"""What programs can rely on: public names, their parameters, the commands' flags and JSON keys."""

import contextlib
import dataclasses
import inspect
import io
import json
from functools import cache

import typer

import locc_analysis
import locc_circuits
from locc_analysis.cli.app import app, main

JSON_COMMANDS = [
    "list",
    "run thm2 --shots 20 --seed 1",
    "verify thm2",
    "verify thm3 --as-printed",
    "decode thm2 thm2.counts.json",
    "resources thm2",
    "inspect tiles",
    "find tiles -o found.json",
    "sweep run.toml -o results.csv --workers 1",
    "bound bell",
    "optimize bell --budget 2 --workers 1",
]


def describe_default(value):
    """A function's repr has its address, which differs from run to run."""
    return "a function" if inspect.isfunction(value) else repr(value)


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [
            each.name,
            each.kind.name,
            None if each.default is each.empty else describe_default(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """A class's public attributes, with the parameters of those that are methods."""
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    found = {name: getattr(cls, name, None) for name in [*fields, *dir(cls)] if name[0] != "_"}
    return {name: parameters(m) if inspect.isfunction(m) else None for name, m in found.items()}


@cache
def python_names():
    record = {}
    for package in (locc_circuits, locc_analysis):
        for name in package.__all__:
            thing, entry = getattr(package, name), {}
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                entry = {"parameters": parameters(thing), "members": members(thing)}
            elif inspect.isfunction(thing):
                entry = {"parameters": parameters(thing)}
            record[f"{package.__name__}.{name}"] = entry
    return record


def flags():
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in typer.main.get_command(app).commands.items()
    }


def json_keys(command):
    """The keys that a command prints, two levels deep. Run it in a copy of a release's folder."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([*command.split(), "--json"])
    keys = set()
    for key, value in json.loads(out.getvalue()).items():
        inner = value[0] if isinstance(value, list) and value else value
        keys |= {key, *(f"{key}.{each}" for each in (inner if isinstance(inner, dict) else ()))}
    return sorted(keys)
