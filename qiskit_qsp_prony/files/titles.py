"""Telling a title or a header from a line that holds data, which is never dropped.

A title starts with a word, and does not end in a row's worth of numbers. Any other line counts as
data, so that it is either read or refused.
"""

import re

from .text import is_number

_RULE = re.compile(r"[-=_*+| ]{3,}")
_SEPARATOR = re.compile(r"(?:[\s,;|=\[\]{}]|:(?!\d)|(?<!\d):)+")
_SIZE_OR_DATE = re.compile(r"\d+[x\xd7]\d+|\d+([-/.])\d+\1\d+")
# Arithmetic, such as pi/4 or sqrt(2), which is data though it is never evaluated.
_FORMULA = re.compile(
    r"(?=.*(?:\d|pi|π))(?:np\.|math\.|pi|π|sqrt|√|exp|log|(?:a|arc)?(?:cos|sin|tan)|[-+*/^().\d])+",
    re.IGNORECASE,
)
# A cell that is no number, but was probably meant as one.
_BROKEN = re.compile(
    r"[^\w\s]*\d.*|.*\.\d+|[+-]?(nan|inf|infinity|na|n/a|null|none|true|false|sqrt.*)|[#?+-].*"
    r"|[\w.]+\([-+*/.\d]+\)|\w+[*/^]\d+",
    re.IGNORECASE,
)
# A whole number that belongs to the word before it, as in "run 7".
_NUMBERED = re.compile(r"(?:^|\s)[^\W\d]{2,}\.? \d+$")


def is_title(cells: list[str], width: int, *, complete: bool = False) -> bool:
    """Whether a line above rows of this ``width`` is surely a title or a header.

    ``complete`` says that the rows below have the expected shape without this line. That settles
    ``Matrix 2024`` over two columns, which could otherwise be a row with a misprint.
    """
    text = " ".join(cells).strip()
    words = [word for word in _SEPARATOR.split(text) if word]
    if not words or _RULE.fullmatch(text):
        return bool(text)
    values = [_is_value(word) for word in words]
    if values[0] or all(map(is_number, words)) or words[0].startswith("#"):
        return False
    if _BROKEN.fullmatch(words[0]) and not _SIZE_OR_DATE.fullmatch(words[0]):
        return not any(values) and any(map(_is_prose, words))
    if not any(values):
        return True
    last_numbers = words[len(words) - values[::-1].index(False) :]
    numbered = len(last_numbers) == 1 and any(map(_NUMBERED.search, (text, cells[0])))
    if len(cells) == width > 1 and any(map(_is_value, cells)):
        return numbered and complete and _is_prose(words[0])
    mostly_words = len(words) > 2 * sum(values) + ("=" in text)
    if len(last_numbers) >= width:
        return (numbered and (complete or mostly_words)) or (complete and mostly_words)
    if len(last_numbers) > 1 and not "".join(last_numbers).isdecimal():
        return False
    return sum(values) < width or mostly_words


def _is_value(word: str) -> bool:
    if is_number(word):
        return word.lower() not in ("i", "j")
    return bool(_FORMULA.fullmatch(word)) and not _SIZE_OR_DATE.fullmatch(word)


def _is_prose(word: str) -> bool:
    return len(word) > 2 and word.isalpha() and not _BROKEN.fullmatch(word)
