"""Text formats that would pass for a table below a title, and so are refused by name."""

import re

_SAMPLE_CHARACTERS = 8_000
_SAVE = "Save the matrix as Matrix Market, with scipy.io.mmwrite."
# Each format's name, a pattern for a line that gives it away, and what to do.
_FORMATS = [
    ("a Fortran namelist", r"\s*[&$][A-Z]\w+\s+\w+\s*=|\s*[&$]END\s*$", _SAVE),
    (
        "Octave's text for a sparse, diagonal or N-dimensional matrix",
        r"# (type: .*(sparse|diagonal|permutation|range|struct|cell)|ndims:)",
        "Save it with '-v7'.",
    ),
    ("Harwell-Boeing", r"[RCPI][SUHZR][AE] +(\d+ +){2}\d+.*\n *\(\d+I\d", "Use scipy.io.hb_read."),
    ("DIMACS", r"p +(edge|col|cnf|sp|max|min|mat) +\d+ +\d+", _SAVE),
    ("Pajek", r"\*(Vertices|Arcs|Edges)\b", _SAVE),
    ("SNAP's edge list", r"#\s*FromNodeId", _SAVE),
    ("TSPLIB", r"(NODE_COORD|EDGE_WEIGHT)_SECTION", _SAVE),
    ("PETSc's text", r"Mat Object:|% Nonzeros = ", _SAVE),
    ("a mesh", r"\$MeshFormat|# vtk DataFile|end_header|\AOFF\s*$", "Assemble its matrix first."),
    ("a Netpbm image", r"\AP[1-3]\s*$", _SAVE),
    ("Molden", r"\[Molden Format\]", "Compute the molecule's integrals first."),
    (
        "an XYZ geometry",
        r"\A\s*\d+\s*\n.*\n *[A-Z][a-z]? +-?\d*\.\d+ +-?\d*\.\d+ +-?\d*\.\d+",
        "Compute the molecule's integrals first.",
    ),
    ("OpenQASM", r"OPENQASM +\d", "Load the circuit with Qiskit, and wrap it in a BlockEncoding."),
]


def refuse_foreign(text: str) -> None:
    """Raise if the first lines show one of these formats."""
    sample = re.sub(r"\r\n?", "\n", text[:_SAMPLE_CHARACTERS])
    for name, pattern, advice in _FORMATS:
        if found := re.search(f"^(?:{pattern})", sample, re.MULTILINE | re.IGNORECASE):
            line = 1 + sample.count("\n", 0, found.start() + found[0].index(found[0].strip()))
            raise ValueError(f"line {line}: the format is {name}, which is not read. {advice}")
    names = list(re.finditer(r"^[#%] name: (\w+)\s+[#%] type: ", text, re.MULTILINE))
    if len(names) > 1:
        raise ValueError(
            f"line {1 + text.count(chr(10), 0, names[1].start())}: {names[1][1]} is a second "
            "variable in Octave's text. Save one to a file, or save all with '-v7' and name one."
        )
