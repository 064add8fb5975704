"""The code in each release's manual still runs.

A release's ``manual.json`` holds the code blocks of each of its pages, as a language and its lines.
"""

import ast
import json
import shlex
import shutil
from pathlib import Path

import pytest

from qiskit_qsp_prony.cli.main import main
from tests.test_releases import every_release

ROOT = Path(__file__).parents[1]


def pins_a_cost(statement):
    """A later release may take fewer gates."""
    return isinstance(statement, ast.Assert) and "two_qubit_gates" in ast.unparse(statement)


@pytest.mark.slow
@every_release
def test_its_manual_runs(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    pages = json.loads((release / "manual.json").read_text(encoding="utf-8"))
    assert len(pages) > 3
    for page, blocks in pages.items():
        names = {}
        for language, lines in blocks:
            if language == "python":
                for statement in ast.parse("\n".join(lines)).body:
                    if not pins_a_cost(statement):
                        exec(compile(ast.Module([statement], []), page, "exec"), names)
            else:
                for program, *arguments in (shlex.split(line, True) for line in lines):
                    assert program != "qsp-prony" or main(arguments) == 0
