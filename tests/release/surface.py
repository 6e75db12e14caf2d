"""Describes everything public, so that a release's description can be held against today's.

Each public thing has a list of what it `offers`, which may only grow, and of what it `requires` of its
caller, which may only shrink.
"""

import dataclasses
import inspect
import json
from collections import defaultdict
from enum import Enum
from typing import get_args, is_typeddict

from typer.main import get_command

import bidcredit
from bidcredit import client
from bidcredit.cli import app
from bidcredit.cli.commands import COMMANDS, load
from bidcredit.events.refusal import Code
from bidcredit.web.server import build_app
from tests.support.shared import ROOT

_PROTOCOLS = ("__aenter__", "__aexit__", "__aiter__", "__anext__", "__iter__")
_MADE_BY_THE_LIBRARY = ("Subscription",)


class Surface(defaultdict):
    def __init__(self):
        super().__init__(lambda: {"offers": set(), "requires": set()})

    def add(self, owner, offer=None, *, required=False):
        entry = self[owner]
        if offer:
            entry["offers"].add(offer)
        if required:
            entry["requires"].add(offer)


def describe():
    surface = Surface()
    for module in (bidcredit, client, client.events):
        for name in module.__all__:
            surface.add(f"python {module.__name__}", name)
            _python_object(surface, f"python {module.__name__}.{name}", getattr(module, name))
    _command(surface, "bidcredit", get_command(app))
    for name in COMMANDS:
        _command(surface, f"bidcredit {name}", load(name))
    _routes(surface, build_app(None, None).openapi())
    for path in (ROOT / "schemas").iterdir():
        _schema(surface, f"schema {path.stem}", json.loads(path.read_text()))
    for name, channel in json.loads((ROOT / "topics/asyncapi.json").read_text())["channels"].items():
        for offer in (channel["address"], *channel["messages"]):
            surface.add(f"topic {name}", offer)
    for code in Code:
        surface.add("rejection codes", code.value)
    return {
        owner: {kind: sorted(names) for kind, names in entry.items()}
        for owner, entry in sorted(surface.items())
    }


def breaks(released, present):
    """What a program that was written against `released` could trip over."""
    for owner, was in released.items():
        if owner not in present:
            yield f"{owner} is gone"
            continue
        yield from (f"{owner} lost {each}" for each in was["offers"] if each not in present[owner]["offers"])
        yield from (
            f"{owner} demands {each}" for each in present[owner]["requires"] if each not in was["requires"]
        )


def _python_object(surface, owner, value):
    if is_typeddict(value):
        for key in value.__annotations__:
            surface.add(owner, key, required=key in value.__required_keys__)
    elif inspect.isclass(value):
        _class(surface, owner, value)
    elif inspect.isfunction(value):
        _signature(surface, owner, value)


def _class(surface, owner, kind):
    if issubclass(kind, Enum):
        for member in kind:
            surface.add(owner, f"{member.name} = {member.value}")
        return
    for base in kind.__mro__[1:]:
        if issubclass(base, BaseException):
            surface.add(owner, f"is a {base.__name__}")
    if dataclasses.is_dataclass(kind):
        fields = {field.name: field.type for field in dataclasses.fields(kind)}
    else:
        fields = {name: kind.__annotations__.get(name) for name in getattr(kind, "__struct_fields__", ())}
    for name, annotation in fields.items():
        surface.add(owner, name)
        for part in _classes_in(annotation):
            _class(surface, f"python result {part.__name__}", part)
    for name, member in vars(kind).items():
        if name == "__init__" and inspect.isfunction(member) and kind.__name__ not in _MADE_BY_THE_LIBRARY:
            # Results are read and not made, so they may gain fields that have no default.
            _signature(
                surface, f"{owner}()", member, binding=not kind.__name__.endswith(("Totals", "Result"))
            )
        elif not name.startswith("_") or name in _PROTOCOLS:
            surface.add(owner, name)
            if inspect.isfunction(member):
                _signature(surface, f"{owner}.{name}()", member)


def _classes_in(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("bidcredit."):
        yield annotation
    for argument in get_args(annotation):
        yield from _classes_in(argument)


def _signature(surface, owner, function, *, binding=True):
    surface.add(owner)
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            surface.add(owner, each.kind.description)
            continue
        surface.add(owner, each.name, required=binding and each.default is each.empty)
        if each.kind is not each.KEYWORD_ONLY:
            surface.add(owner, f"{each.name} in place {place}")
        if each.default is not each.empty:
            surface.add(owner, f"{each.name} = {each.default!r}")


def _command(surface, owner, command):
    surface.add(owner)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for place, each in enumerate(arguments):
        surface.add(owner, f"argument {place}", required=each.required)
        surface.add(owner, f"argument {place} repeats" if each.nargs == -1 else None)
    for each in command.params:
        for flag in [] if each in arguments else [*each.opts, *each.secondary_opts]:
            surface.add(owner, flag, required=each.required)
            surface.add(owner, f"{flag} from ${each.envvar}" if each.envvar else None)
            surface.add(owner, f"{flag} repeats" if each.multiple else None)
            surface.add(owner, f"{flag} takes no value" if each.is_flag else None)
            surface.add(owner, f"{flag} = {each.default}" if each.default not in (None, False) else None)
            for kind in _classes_in(each.type_descriptor.annotation):
                for choice in kind:
                    surface.add(owner, f"{flag} {choice.value}")
    for name, below in getattr(command, "commands", {}).items():
        surface.add(owner, name)
        if owner != "bidcredit":
            _command(surface, f"{owner} {name}", below)


def _routes(surface, document):
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            owner = f"route {method.upper()} {path}"
            for each in route.get("parameters", ()):
                surface.add(owner, f"{each['in']} {each['name']}", required=each["required"])
            for media_type in route.get("requestBody", {}).get("content", ()):
                surface.add(owner, f"takes {media_type}")
            for status, response in route["responses"].items():
                for media_type, body in response.get("content", {}).items():
                    name = body.get("schema", {}).get("$ref", "").rpartition("/")[2]
                    surface.add(owner, f"answers {status} {media_type} {name}".strip())
    for name, schema in document["components"]["schemas"].items():
        _schema(surface, f"body {name}", schema, is_input=False)


def _schema(surface, owner, schema, *, is_input=True):
    """An output has its fields under `$defs`. There a field that is always sent is an offer, not a demand."""
    is_input = is_input and "$ref" not in schema
    for name, part in schema.get("$defs", {}).items():
        _schema(surface, f"{owner} {name}", part, is_input=is_input)
    for value in _choices(schema):
        surface.add(owner, value)
    for name, field in schema.get("properties", {}).items():
        required = name in schema.get("required", ())
        surface.add(owner, name, required=required and is_input)
        surface.add(owner, f"{name} always" if required and not is_input else None)
        for value in _choices(field):
            surface.add(owner, f"{name} {value}")


def _choices(schema):
    yield from (f"may be {value}" for value in schema.get("enum", ()))
    if "const" in schema:
        yield f"may be {schema['const']}"
    elif "type" in schema and "properties" not in schema:
        kinds = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
        yield from (f"may be {each}" for each in kinds)
    for choice in schema.get("anyOf", ()):
        yield from _choices(choice)
