"""The entry point: run a command, print its report, and turn any failure into one line."""

import json
import os
import sys
import warnings
from typing import Any

from .._errors import on_command_line
from .arguments import UsageError, parse


def main(argv: list[str] | None = None) -> int:
    """Run ``qsp-prony``. The exit status is 0, 1 for a failure, or 2 for bad arguments."""
    with warnings.catch_warnings(record=True) as caught, on_command_line():
        warnings.simplefilter("always", UserWarning)
        status, problem = _run(argv)
    notes = list(
        dict.fromkeys(str(warning.message) for warning in caught if warning.category is UserWarning)
    )
    if problem:  # A warning may be its cause.
        _say("error", " ".join([problem, *notes]))
    else:
        for note in notes:
            _say("warning", note)
    return status


def _run(argv: list[str] | None) -> tuple[int, str]:
    """The exit status, and what went wrong."""
    try:
        args = parse(argv)
        from . import commands, cost  # After parsing, so that --help does not wait for Qiskit.

        own = {
            "phases": commands.phases,
            "solve": commands.solve,
            "spectrum": commands.spectrum,
            "cost": cost.cost,
        }
        report = own.get(args.command, commands.circuit)(args)
        print(_as_json(report) if args.json else _as_text(report), flush=True)
    except UsageError as error:
        return 2, str(error)
    except KeyboardInterrupt:
        return 130, "interrupted"
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1, ""
    except OSError as error:
        return 1, f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except Exception as error:
        return 1, str(error) or type(error).__name__
    return 0, ""


def _say(kind: str, message: str) -> None:
    print(f"qsp-prony: {kind}:", *message.split(), file=sys.stderr)


def _as_json(report: dict[str, Any]) -> str:
    def plain(value: Any) -> Any:
        return [value.real, value.imag] if isinstance(value, complex) else value.tolist()

    return json.dumps(report, default=plain, allow_nan=False)


def _as_text(report: dict[str, Any]) -> str:
    """One fact a line. Above a vector they are comments, so that the output reads back as one."""
    from ..files.writers import format_number

    vector = report.pop("angles", report.pop("x", None))
    levels, lines = report.pop("levels", []), []
    relative = {
        key.replace("relative_", ""): report.pop(key) for key in list(report) if "relative_" in key
    }
    for key, value in report.items():
        shown = f"{value:.1e}" if "error" in key else value
        if isinstance(value, dict):
            shown = "".join(f"\n  {name}: {count}" for name, count in value.items())
        if key in relative:
            shown += f" absolute, {relative[key]:.1e} relative"
        lines.append(
            f"{'' if vector is None else '# '}{key.replace('_', ' ')}: {shown}".replace(" \n", "\n")
        )
    if levels:
        lines.append(f"{'energy':>18} {'weight':>10} {'error':>8}")
        lines += [
            "{energy:18.10g} {weight:10.3g} {error:8.1e}".format_map(level) for level in levels
        ]
    return "\n".join(lines if vector is None else [*lines, *map(format_number, vector.tolist())])
