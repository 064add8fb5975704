import ast
import inspect
import re
from graphlib import TopologicalSorter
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


def module_of(path):
    """The file that an imported name comes from."""
    for length in range(len(path), 1, -1):
        stem = Path(*path[1:length])
        for candidate in (stem.with_suffix(".py"), stem / "__init__.py"):
            if candidate in MODULES:
                return candidate
    return Path("__init__.py")


def test_no_modules_import_each_other_even_inside_functions():
    graph = {
        module: {module_of(path) for path in imports(module) if path[0] == PACKAGE.name} - {module}
        for module in MODULES
    }
    assert Path("encoding/states.py") in graph[Path("block_encoding.py")]
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("module", [m for m in MODULES if m.parts[0] == "encoding"], ids=str)
def test_the_algebra_names_no_kind_of_input(module):
    text = (PACKAGE / module).read_text(encoding="utf-8").replace("scipy.sparse", "")
    assert not re.findall(r"(?i)pauli|\bband|dense|sparse|molecul|integrals|stencil", text)


@pytest.mark.parametrize("module", [m for m in MODULES if m.parts[0] == "inputs"], ids=str)
def test_no_slice_imports_another(module):
    slices = {"band", "circuit", "dense", "function", "molecule", "pauli", "sparse"}
    used = {path[2] for path in imports(module) if path[:2] == [PACKAGE.name, "inputs"]}
    assert used & slices <= {module.parts[1]}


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


def public_callables(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_callables(value)
            continue
        yield value
        members = inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []
        yield from (member for key, member in members if not key.startswith("_"))


def test_help_shows_each_alias_by_its_name():
    assert "A: 'Operand', f: 'Function'" in str(inspect.signature(qsp.qet))
    for function in public_callables(qsp):
        assert len(str(inspect.signature(function))) <= 400, function
