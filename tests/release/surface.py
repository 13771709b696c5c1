"""The public surface of the installed packages, as a dictionary. `python surface.py` prints it, to pin a release."""

import argparse
import importlib
import inspect
import json
import re
from pathlib import Path
from unittest import mock

import sdtn
import sdtn_vrp


def parameters(function):
    """Each as [name, kind, default]; a parameter that must be given has no default."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # a class that takes what its built-in base takes
        return []
    return [[p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])] for p in listed]


def python_names():
    found = {}
    for package in (sdtn, sdtn_vrp, sdtn_vrp.operators):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = parameters(value) if callable(value) else None
            if inspect.isclass(value) and not issubclass(value, Exception):
                members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
                for member in sorted(member for member in members if not member.startswith("_")):
                    own = getattr(value, member, None)
                    found[f"{path}.{member}"] = parameters(own) if callable(own) else None
    return found


class Caught(Exception):
    pass


def parser_of(package):
    def catch(parser, *_):
        raise Caught(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", catch):
        try:
            importlib.import_module(f"{package}._cli").main([])
        except Caught as caught:
            return caught.args[0]


def flags():
    """For each flag and positional argument: whether it must be given, whether it takes a value, and its choices."""
    found = {}
    for package in ("sdtn", "sdtn_vrp", "sdtn_bench"):
        parser = parser_of(package)
        for name, command in parser._subparsers._group_actions[0].choices.items():
            positions = (f"#{number}" for number in range(1, 10))
            for action in command._actions:
                for flag in action.option_strings or [next(positions)]:
                    required = action.required and action.nargs not in ("?", "*")
                    found[f"{parser.prog} {name} {flag}"] = [required, action.nargs != 0, list(action.choices or ())]
    return found


def destinations():
    """For each command, such as "sdtn-vrp solve": the attribute in which each flag or kept abbreviation is stored."""
    found = {}
    for package in ("sdtn", "sdtn_vrp", "sdtn_bench"):
        parser = parser_of(package)
        for name, command in parser._subparsers._group_actions[0].choices.items():
            found[f"{parser.prog} {name}"] = {flag: a.dest for flag, a in command._option_string_actions.items()}
    return found


def native_names():
    """The declaration of each function in native.pxd, and None for each type and constant that it passes on."""
    text = re.sub(r"#.*", "", Path(sdtn.get_include(), "sdtn", "native.pxd").read_text())
    found = {}
    for listed in re.findall(r"^from sdtn\S* cimport (\([^)]*\)|.*)", text, re.MULTILINE):
        found |= dict.fromkeys(item.split()[-1] for item in listed.strip("()").split(",") if item.strip())
    for declaration, name in re.findall(r"^cdef inline ([^(]*?(\w+)\([^:]*):", text, re.MULTILINE):
        found[name] = " ".join(declaration.split())
    return {name: declaration for name, declaration in found.items() if not name.startswith("_")}


if __name__ == "__main__":
    parts = {"python": python_names(), "flags": flags(), "native": native_names()}
    rows = {part: [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in found.items()] for part, found in parts.items()}
    print("{\n" + ",\n".join(f' "{part}": {{\n' + ",\n".join(own) + "\n }" for part, own in rows.items()) + "\n}")
