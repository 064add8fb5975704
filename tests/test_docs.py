"""The code in the README, the manual, the notebooks and the demo runs, and says what is so."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from qiskit_qsp_prony import _limits, read_operator
from qiskit_qsp_prony.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = r"\d+\.\d+"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_code_of_a_page(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    names = {}
    for language, text in blocks(page):
        if language == "python":
            capsys.readouterr()
            exec(compile(text, page.name, "exec"), names)
        elif language == "text":  # What the block above prints, within the noise of sampling.
            printed = capsys.readouterr().out
            assert re.sub(NUMBER, "#", printed) == re.sub(NUMBER, "#", text)
            found, shown = ([float(n) for n in re.findall(NUMBER, t)] for t in (printed, text))
            assert found == pytest.approx(shown, abs=0.03)
        else:
            for program, *arguments in (shlex.split(line, True) for line in text.splitlines()):
                if program == "qsp-prony":
                    assert main(arguments) == 0
                elif program == "make":
                    assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, marks=[pytest.mark.slow] * ("first" not in path.stem), id=path.stem)
        for path in sorted((ROOT / "tutorials").glob("*.ipynb"))
    ],
)
def test_a_notebook_runs_and_draws(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.chdir(path.parent)
    notebook = NotebookClient(nbformat.read(path, 4), timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "Read next" in notebook.cells[-1].source
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2


def test_the_demo_is_the_first_example(capsys):
    demo = ROOT / "examples" / "demo.py"
    assert blocks(ROOT / "README.md")[0][1] in demo.read_text(encoding="utf-8")
    runpy.run_path(str(demo))
    printed = capsys.readouterr().out
    assert "phases:" in printed
    assert "signal" in printed
    assert float(printed.split("error on Aer:")[1]) <= 1e-3


def test_the_page_on_limits_has_each_limit():
    shown = re.findall(
        r"\| ([\d,]+) \|", (ROOT / "docs/reference/limits.md").read_text(encoding="utf-8")
    )
    assert shown == [
        f"{value:,}" for name, value in vars(_limits).items() if name.startswith("MAX")
    ]


def test_each_sample_of_a_pauli_sum_reads(tmp_path):
    page = (ROOT / "docs/reference/file-formats.md").read_text(encoding="utf-8")
    section = page.split("## Pauli sums from")[1].split("\n## ")[0]
    samples = re.findall(r"\| `(.*)` \|$", section, re.M)
    assert len(samples) == 12
    for sample in samples:
        (tmp_path / "sum").write_text(sample.replace("⏎", "\n"))
        assert read_operator(tmp_path / "sum").to_list() == [
            ("II", 0.5),
            ("IZ", -0.25),
            ("YX", 0.1),
        ]
