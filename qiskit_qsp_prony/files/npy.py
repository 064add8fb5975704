"""NumPy's .npy files, without pickles."""

import io
import math
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from .._limits import MAX_DEGREE

MAGIC = npy.MAGIC_PREFIX


class NotNumbers(ValueError):
    """An array holds objects, dates or records. It is never unpickled."""


def read_npy(data: bytes, *, part: bool = False) -> np.ndarray:
    """The array in a file's bytes. Its header is checked before memory is taken for it.

    A ``part`` of an archive may be text, or a long list of a sparse matrix's entries.
    """
    stream = io.BytesIO(data)
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except (ValueError, SyntaxError, TokenError):
        raise ValueError("its .npy header is damaged. Save the array again.") from None
    if dtype.kind not in "biufc" + "SU" * part:
        raise NotNumbers(
            f"it holds {dtype} data, and pickles are never loaded. Save an array of numbers."
        )
    if math.prod(shape) > MAX_DEGREE + 1 and not part:
        raise ValueError(f"an array of shape {shape} is past the limit for a matrix or a vector.")
    needed, held = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    if held != needed:
        raise ValueError(
            f"an array of shape {shape} takes {needed} bytes, but {held} follow the header. "
            "Save one array to a fresh file."
        )
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
