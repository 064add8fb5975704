"""Sphinx settings."""

from pathlib import Path

from qiskit_qsp_prony import __version__

project = "qiskit-qsp-prony"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 2
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
nb_execution_mode = "off"  # The tests run the notebooks, and their outputs are saved with them.

# Sphinx reads only its own folder, so the notebooks are copied in, with their links adjusted.
(copies := Path(__file__).parent / "_tutorials").mkdir(exist_ok=True)
for notebook in (copies.parents[1] / "tutorials").glob("*.ipynb"):
    text = notebook.read_text(encoding="utf-8").replace("](../docs/", "](../")
    (copies / notebook.name).write_text(text, encoding="utf-8")
