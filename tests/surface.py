"""Everything that a program or a script can rely on: names, parameters, flags and plugins."""

import argparse
import dataclasses
import inspect
from importlib.metadata import entry_points
from unittest import mock

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.cli import arguments


def surface():
    """As plain data. A release's own is kept in ``data/release-*/surface.json``."""
    plugins = entry_points(group="qiskit.synthesis")
    return {
        "names": dict(_names(qsp, "")),
        "commands": dict(_commands()),
        "plugins": {p.name: p.value for p in plugins if p.module.startswith(qsp.__name__)},
    }


def _names(module, prefix):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from _names(value, f"{name}.")
            continue
        yield prefix + name, _parameters(value)
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in sorted({*vars(value), *(field.name for field in fields)}):
                if not member.startswith("_"):
                    yield f"{name}.{member}", _parameters(getattr(value, member, None))


def _parameters(value):
    """Each parameter's name, kind and default."""
    if not callable(value):
        return []
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(value).parameters.values()
    ]


def _commands():
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse_args,
        mock.patch.object(arguments, "_check_parameters"),
    ):
        arguments.parse([])
    (commands,) = (a for a in parse_args.call_args.args[0]._actions if a.dest == "command")
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield (
                    f"{command} {flag}",
                    {
                        "values": action.nargs,
                        "required": action.required,
                        "default": action.default,
                        "choices": list(action.choices or []),
                    },
                )
