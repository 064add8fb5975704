"""The entry point: run a command, print its report, and turn any failure into one line."""

import json
import os
import sys
from typing import Any

from .arguments import UsageError, parse

# The library's advice, in the command line's words.
_WORDING = {
    "or call qet(), which rescales": "or pass --peak 0.99",
    "or call qet(), which combines them": "or use the circuit command, which combines them",
    "Use qsvt()": "Use circuit --singular-values",
    "Pass kappa =": "Pass --kappa with",
    "qet() or qsvt() a domain=": "the circuit command a --domain",
    "qet() a domain=": "the circuit command a --domain",
    "domain=": "--domain",
    'layout="binary"': "--layout binary",
}


def main(argv: list[str] | None = None) -> int:
    """Run ``qsp-prony``. The exit status is 0, 1 for a failure, or 2 for bad arguments."""
    try:
        args = parse(argv)
        from . import commands  # After parsing, so that --help does not wait for Qiskit.

        run = {"phases": commands.phases, "solve": commands.solve}
        report = run.get(args.command, commands.circuit)(args)
        print(_as_json(report) if args.json else _as_text(report), flush=True)
    except UsageError as error:
        return _fail(str(error), 2)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        return _fail(str(error) or type(error).__name__)
    return 0


def _fail(message: str, status: int = 1) -> int:
    for library, command_line in _WORDING.items():
        message = message.replace(library, command_line)
    print("qsp-prony: error:", *message.split(), file=sys.stderr)
    return status


def _as_json(report: dict[str, Any]) -> str:
    def plain(value: Any) -> Any:
        return [value.real, value.imag] if isinstance(value, complex) else value.tolist()

    return json.dumps(report, default=plain, allow_nan=False)


def _as_text(report: dict[str, Any]) -> str:
    """One fact a line. Above a vector they are comments, so that the output reads back as one."""
    from ..files.writers import format_number

    vector = report.pop("angles", report.pop("x", None))
    lines = []
    for key, value in report.items():
        shown = f"{value:.1e}" if "error" in key else value
        lines.append(f"{'' if vector is None else '# '}{key.replace('_', ' ')}: {shown}")
    return "\n".join(lines if vector is None else [*lines, *map(format_number, vector.tolist())])
