"""Prints, as JSON, what a program can rely on in whichever Tieset it imports.

The arguments are a sheet that stands in for the library of the format-1 samples, and study files.
"""

import dataclasses
import importlib
import inspect
import json
import sys
from collections.abc import Mapping

import click

PUBLIC_MODULES = ("tieset", "tieset_schemas", "tieset_server.client")


def parameters(function):
    """Each parameter's position, if it can be given by position, and whether it must be given."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return {}
    return {
        one.name: {"position": None if one.kind is one.KEYWORD_ONLY else n, "required": one.default is one.empty}
        for n, one in enumerate(found)
        if not one.name.startswith("_") and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    }


def public_names():
    names = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            names[f"{module.__name__}.{name}"] = parameters(thing) if callable(thing) else {}
            members = inspect.getmembers(thing) if inspect.isclass(thing) else []
            for label, member in members:
                if not label.startswith("_"):
                    names[f"{module.__name__}.{name}.{label}"] = (
                        parameters(member) if inspect.isfunction(member) else {}
                    )
    return names


def flags(command):
    options = [one for one in command.params if isinstance(one, click.Option)]
    below = {name: flags(one) for name, one in getattr(command, "commands", {}).items()}
    return {flag: {} for one in options for flag in (*one.opts, *one.secondary_opts)} | below


def attributes(value):
    """A study's tree of attributes. Properties are there by name, and fields with their values."""
    if dataclasses.is_dataclass(value):
        names = {name: {} for name in dir(value) if not name.startswith("_")}
        fields = (field.name for field in dataclasses.fields(value) if not field.name.startswith("_"))
        return names | {name: attributes(getattr(value, name)) for name in fields}
    if isinstance(value, Mapping):
        return {str(key): attributes(one) for key, one in value.items()}
    if isinstance(value, tuple | list):
        return [attributes(one) for one in value]
    return value if isinstance(value, str | int | float | None) else repr(value)


def main():
    import tieset
    from tieset_schemas import load_study
    from tieset_server.cli import main as command

    sheet, *paths = sys.argv[1:]
    studies = {path: attributes(load_study(path, components=sheet if "format-1" in path else None)) for path in paths}
    print(json.dumps({"from": tieset.__file__, "names": public_names(), "flags": flags(command), "studies": studies}))


if __name__ == "__main__":
    main()
