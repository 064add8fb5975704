"""The code in each release's manual still runs. This needs the git history."""

import ast
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from qiskit_qsp_prony.cli.main import main

ROOT = Path(__file__).parents[1]


def git(*arguments):
    done = subprocess.run(
        ["git", *arguments], cwd=ROOT, capture_output=True, text=True, check=False
    )
    if done.returncode:
        pytest.skip("The history is not available.")
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("release", ["e571132", "b003fcb", "c8831e2"])
def test_its_manual_runs(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    pages = [
        name
        for name in git("ls-tree", "-r", "--name-only", release).split()
        if name.endswith(".md")
    ]
    assert len(pages) > 5
    for page in pages:
        names = {}
        for language, text in re.findall(
            r"^```(\w+)\n(.*?)^```", git("show", f"{release}:{page}"), re.M | re.S
        ):
            for statement in ast.parse(text).body if language == "python" else ():
                pins_a_cost = isinstance(
                    statement, ast.Assert
                ) and "two_qubit_gates" in ast.unparse(statement)
                if not pins_a_cost:
                    exec(compile(ast.Module([statement], []), page, "exec"), names)
            for line in re.findall(r"^qsp-prony (.*)", text, re.M):
                assert main(shlex.split(line, True)) == 0
