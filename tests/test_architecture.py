import ast
import inspect
from pathlib import Path

import pytest

import qiskit_qsp_prony as qsp

PACKAGE = Path(qsp.__file__).parent
# From the bottom up. The private modules at the root lie below them all.
LAYERS = [
    "polynomials",
    "factorization",
    "gates",
    "simulation",
    "encoding",
    "inputs",
    "block_encoding",
    "synthesis",
    "transforms",
    "applications",
    "verification",
    "hardware",
    "resources",
    "measurement",
    "plot",
    "files",
    "cli",
    "__main__",
]
MODULES = [path.relative_to(PACKAGE) for path in sorted(PACKAGE.rglob("*.py"))]


def rank(name):
    if name in LAYERS:
        return LAYERS.index(name)
    assert name.startswith("_"), f"{name} has no place among the layers"
    return -1


def imports(module):
    """Each import as a list of names from the top, wherever in the file it stands."""
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [PACKAGE.name, *module.parts][: -node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


@pytest.mark.parametrize("module", [m for m in MODULES if m != Path("__init__.py")], ids=str)
def test_imports_run_downwards(module):
    own = rank(module.parts[0].removesuffix(".py"))
    for top, *rest in imports(module):
        assert top != PACKAGE.name or rank(rest[0]) <= own
        assert not top.startswith("qiskit") or top == PACKAGE.name or own >= rank("gates")


def test_the_public_names_load_from_where_type_checkers_see_them():
    declared = {path[-1]: ".".join(path[:-1]) for path in imports(Path("__init__.pyi"))}
    assert sorted(declared) == sorted(qsp.__all__)
    for name, home in declared.items():
        value = getattr(qsp, name)
        assert getattr(value, "__module__", None) == home or value.__name__ == f"{home}.{name}"
        assert value.__doc__


@pytest.mark.parametrize("module", MODULES, ids=str)
def test_underscore_members_stay_in_their_module(module):
    nodes = list(ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))))
    own = {getattr(node, "name", None) or getattr(node, "id", None) for node in nodes}
    # Qiskit's fast path, what a Gate must copy, a circuit's layout, and two names of the standard
    # library.
    others = {"_append", "_params", "_definition", "_layout", "_replace", "_MutuallyExclusiveGroup"}
    for node in nodes:
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_":
            assert node.attr in own | others or ast.unparse(node.value) in ("self", "super()")


@pytest.mark.parametrize("name", [name for name in qsp.__all__ if name not in ("plot", "targets")])
def test_public_arguments_have_real_types(name):
    value = getattr(qsp, name)
    members = inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []
    for function in [value, *(member for key, member in members if not key.startswith("_"))]:
        for p in inspect.signature(function).parameters.values():
            assert p.kind is p.VAR_KEYWORD or str(p.annotation) not in ("Any", "typing.Any")
