"""Qiskit circuits for functions of matrices, with phases from Prony factorization."""

import importlib as _importlib

__version__ = "0.5.0"

# Every transpile() imports this package for its plugins, so the names load on first use. They
# are listed once, in the stub beside this file, where type checkers read them too (SPEC 1).
_STUB = __spec__.loader.get_data(f"{__path__[0]}/__init__.pyi").decode()
_HOMES = {
    words[3]: words[1] for words in map(str.split, _STUB.splitlines()) if words[:1] == ["from"]
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _importlib.import_module(_HOMES[name], __name__)
    if hasattr(home, "__path__"):  # A package gives one of its modules.
        return _importlib.import_module(f".{name}", home.__name__)
    return getattr(home, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
