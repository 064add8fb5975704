"""Sums that are nested lists: JSON, and what Qiskit prints.

Python's parser reads them all, and knows the place of each item. Its tree is looked at, never run.
"""

import ast
import re
from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate

from ..text import Line, number
from .terms import Entry, label_of

_MAX_CHARACTERS = 2**25
_LABEL_KEYS = {"label", "pauli", "pauli_string", "string", "term"}
_WEIGHT_KEYS = {"coeff", "coef", "coefficient", "weight"}
_LIST_KEYS = {"paulis", "terms", "hamiltonian", "operator", "labels", "pauli_strings"}
_WEIGHT_LIST_KEYS = {"coeffs", "coefs", "coefficients", "weights"}
# A term's other keys are notes, unless they may change its meaning.
_MEANINGFUL_KEY = re.compile(
    r"qubit|wire|site|ind|im(ag|$)|coef|phase|sign|scale|factor|unit|order"
)
_WRAPPERS = re.compile(r"((np|numpy)\.)?(array|str_|(complex|float|int)\d+)")


class Literal:
    """A text of nested lists, which may be wrapped anywhere."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines
        pieces = [line.text.encode("ascii", "replace").decode() for line in lines]
        pieces[0] = pieces[0].lstrip()
        self.ends = list(accumulate(map(len, pieces)))
        if self.ends[-1] > _MAX_CHARACTERS:
            raise ValueError(f"it is longer than the limit of {_MAX_CHARACTERS:,} characters.")
        source = "".join(pieces).replace("\\", "?")
        try:
            self.root = ast.parse(source, mode="eval").body
        except SyntaxError as error:
            unclosed = sum(map(source.count, "([{")) > sum(map(source.count, ")]}"))
            line = self.line(self.ends[-1] if unclosed else (error.offset or 1) - 1)
            reason = (
                "a bracket is never closed" if unclosed else "a comma, quote or bracket is amiss"
            )
            raise ValueError(f"line {line}: {reason}.") from None
        except (RecursionError, MemoryError):
            raise ValueError(f"line {lines[0].number}: it is nested too deeply.") from None

    def line(self, offset: int) -> int:
        return self.lines[min(bisect_right(self.ends, offset), len(self.lines) - 1)].number

    def refusal(self, node: ast.expr, problem: str) -> ValueError:
        return ValueError(f"line {self.line(node.col_offset)}: {ast.unparse(node):.40} {problem}.")

    def entries(self) -> list[Entry]:
        """The terms, however they are nested."""
        return [self.entry(*pair) for pair in self.pairs(self.root)]

    def pairs(self, node: ast.expr) -> list[tuple[ast.expr, ast.expr]]:
        if isinstance(node, ast.Call):
            return self.call_pairs(node)
        if not isinstance(node, ast.Dict):
            return [self.pair(item) for item in self.items(node)]
        fields = self.fields(node)
        if len(lists := _LIST_KEYS & fields.keys()) != 1:
            return [(key, value) for key, value in zip(node.keys, node.values, strict=True) if key]
        for key, value in fields.items():
            if re.search("const|offset|shift|identity|imag", key):
                raise self.refusal(value, f"under {key!r} may be a term. Make it one, or remove it")
        labels = fields[lists.pop()]
        weights = [fields[key] for key in sorted(_WEIGHT_LIST_KEYS & fields.keys())]
        if weights[1:]:
            raise self.refusal(weights[1], "is a second list of weights. Keep one")
        return self.zipped(labels, weights[0]) if weights else self.pairs(labels)

    def call_pairs(self, node: ast.Call) -> list[tuple[ast.expr, ast.expr]]:
        name, arguments = ast.unparse(node.func), node.args + [k.value for k in node.keywords]
        if name == "SparsePauliOp.from_list" and len(arguments) == 1:
            return self.pairs(arguments[0])
        if name != "SparsePauliOp" or len(arguments) != 2:
            raise self.refusal(node, "is not SparsePauliOp(labels, coeffs=weights)")
        return self.zipped(*arguments)

    def zipped(self, first: ast.expr, second: ast.expr) -> list[tuple[ast.expr, ast.expr]]:
        labels, weights = self.items(first), self.items(second)
        if len(labels) != len(weights):
            raise self.refusal(second, f"has {len(weights)} weights for {len(labels)} labels")
        return list(zip(labels, weights, strict=True))

    def pair(self, node: ast.expr) -> tuple[ast.expr, ast.expr]:
        if isinstance(node, ast.Dict):
            fields = self.fields(node)
            items = [
                fields[k] for keys in (_LABEL_KEYS, _WEIGHT_KEYS) for k in keys & fields.keys()
            ]
            notes = fields.keys() - _LABEL_KEYS - _WEIGHT_KEYS
            one_each = len(items) == 2 and len(_LABEL_KEYS & fields.keys()) == 1
            if not one_each or any(
                _MEANINGFUL_KEY.search(key) or isinstance(fields[key], ast.List) for key in notes
            ):
                raise self.refusal(
                    node, 'must have the keys "label" and "coeff", and no others but notes'
                )
        elif len(items := self.items(node)) != 2:
            raise self.refusal(node, "is not a label and a weight")
        first, second = items
        is_label = _text(first) is not None or _letters_by_qubit(first) is not None
        return (first, second) if is_label else (second, first)

    def entry(self, label: ast.expr, weight: ast.expr) -> Entry:
        line, text = self.line(label.col_offset), _text(label)
        if text is None and (text := _letters_by_qubit(label)) is None:
            raise self.refusal(label, 'is no label in quotes, or map like {"0": "X"}')
        return Entry(line, label_of(text, line), self.weight(weight))

    def weight(self, node: ast.expr) -> complex:
        node = _unwrapped(node)
        if isinstance(node, ast.Dict):
            fields = self.fields(node)
            if fields and fields.keys() <= {"real", "imag"}:
                return sum(self.weight(v) * (1j if k == "imag" else 1) for k, v in fields.items())
        elif isinstance(node, ast.List | ast.Tuple) and len(node.elts) == 2:
            return self.weight(node.elts[0]) + 1j * self.weight(node.elts[1])
        elif (text := _text(node)) is not None and "," not in text:
            return number(text.strip(), self.line(node.col_offset))
        else:
            with suppress(ValueError, TypeError, OverflowError):
                if type(value := ast.literal_eval(node)) in (int, float, complex):
                    return complex(value)
        raise self.refusal(node, "is not a number")

    def items(self, node: ast.expr) -> list[ast.expr]:
        if not isinstance(node := _unwrapped(node), ast.List | ast.Tuple):
            raise self.refusal(node, "is not a list")
        return node.elts

    def fields(self, node: ast.Dict) -> dict[str, ast.expr]:
        fields = {}
        for key, value in zip(node.keys, node.values, strict=True):
            name = None if key is None else _text(key)
            if name is None or name.lower() in fields:
                raise self.refusal(key or value, "is not a key in quotes that stands once")
            fields[name.lower()] = value
        return fields


def _unwrapped(node: ast.expr) -> ast.expr:
    """Less the type that NumPy prints around a value."""
    if (
        isinstance(node, ast.Call)
        and len(node.args) == 1
        and _WRAPPERS.fullmatch(ast.unparse(node.func))
    ):
        return node.args[0]
    return node


def _text(node: ast.expr) -> str | None:
    node = _unwrapped(node)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _letters_by_qubit(node: ast.expr) -> str | None:
    """Rewrite a map such as ``{"0": "X", "1": "Z"}`` as the label ``X0 Z1``."""
    if not isinstance(node, ast.Dict):
        return None
    qubits = [str(key.value) if isinstance(key, ast.Constant) else "" for key in node.keys]
    letters = [_text(value) or "" for value in node.values]
    if all(map(str.isdecimal, qubits)) and all(len(letter) == 1 for letter in letters):
        return " ".join(map(str.__add__, letters, qubits))
    return None


def read_literal(lines: list[Line]) -> list[Entry]:
    """The terms of JSON, of a ``SparsePauliOp``'s ``repr``, or of its ``to_list()``."""
    return Literal(lines).entries()
