"""Describe what a program can rely on: names, arguments, flags, components and JSON keys."""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import tempfile

import click

from dspkit.cli.main import commands, run

MODULES = "dspkit", "dspkit.toolkit", "dspkit.cli", "dspkit.testing", "dspkit_lc"
PETSC_MODULES = ("dspkit_petsc",)
JSON_COMMANDS = (
    "solve lc:size=55 --prec bpt",
    "solve missing.mtx",
    "inspect lc:size=55",
    "compare lc:size=55 --prec bpt",
    "spectrum lc:size=55 --prec bpt",
    "generate lc:size=55 --out {folder}/k.npz",
    "plugins",
    "lc solve --cells 16",
    "lc sweep --cells 16 --points 2",
)


def names(modules):
    """Map each public name, and each public member of a class, to its arguments or value."""
    found = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            item = getattr(module, name)
            ours = str(getattr(item, "__module__", "")).startswith("dspkit")
            found[f"{module.__name__}.{name}"] = arguments(item) if ours else None
            if ours and inspect.isclass(item):
                found |= {f"{module.__name__}.{name}.{k}": v for k, v in members(item).items()}
    return found


def members(kind):
    if issubclass(kind, enum.Enum):
        return {member.name: member.value for member in kind}
    ours = [base for base in kind.__mro__ if base.__module__.startswith("dspkit")]
    listed = {name for base in ours for name in vars(base)}
    wanted = [name for name in listed if name[0] != "_" or name in ("__call__", "__matmul__")]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {field.name: None for field in fields} | {
        name: arguments(getattr(kind, name)) for name in wanted
    }


def arguments(item):
    """Return ["name KIND default", …], or None for what cannot be called."""
    if inspect.isclass(item) and (issubclass(item, enum.Enum) or item.__init__ is object.__init__):
        return None
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return None
    return [f"{p.name} {p.kind.name} {spelling(p.default)}" for p in parameters]


def spelling(default):
    if default is inspect.Parameter.empty:
        return "required"
    return repr(default) if isinstance(default, str | int | float | tuple | None) else "optional"


def flags(command=commands, path="dspkit"):
    """Map each command's flags and arguments to their defaults."""
    found = {}
    for parameter in command.params:
        default = parameter.default
        plain = isinstance(default, str | int | float | list) and default is not False
        found |= {f"{path} {flag}": default if plain else None for flag in parameter.opts}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= flags(command.get_command(context, name), f"{path} {name}")
    return found


def components():
    """Map each registered component, and each of its parameters, to the default."""
    found = {}
    for kind, entries in output_of("plugins").items():
        for entry in entries:
            name = " ".join([kind, entry["name"], *entry["methods"]])
            found[name] = None
            found |= {f"{name}: {p['name']}": p["default"] for p in entry["parameters"]}
    return found


def json_keys():
    return {line: sorted(set(keys_in(output_of(line)))) for line in JSON_COMMANDS}


def output_of(line):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        run([*(word.format(folder=folder) for word in line.split()), "--json"])
    return json.loads(out.getvalue())


def keys_in(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from keys_in(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys_in(item, f"{path}.{key}")
