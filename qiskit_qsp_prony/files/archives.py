"""Compressed files, and files of named arrays: NumPy's and SciPy's ``.npz``, and MATLAB's ``.mat``.

Nothing is unpacked past the limit on a file's bytes.
"""

import bz2
import gzip
import io
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from .._checks import numeric_array
from .._errors import phrase
from .._limits import MAX_FILE_BYTES, MAX_SPARSE_SIZE
from .market import dense_if_small
from .npy import NotNumbers, read_npy

Array: TypeAlias = np.ndarray | sparse.csr_array

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY&SY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_MAT_HEADER, _MAT_COMPRESSED = 128, 15


def decompressed(data: bytes) -> bytes:
    """Unpack gzip, bzip2 or xz, and return any other bytes as they are."""
    for magic, unpack in _COMPRESSIONS.items():
        if re.match(magic, data):
            try:
                data = unpack(io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
            except _DAMAGE:
                raise ValueError(
                    "it is compressed, but damaged or cut short. Copy it again."
                ) from None
            _check_unpacked(len(data))
            if data[257:262] == b"ustar":
                raise ValueError("it is a tar archive. Unpack it, and pass one of its files.")
            break
    return data


def named_arrays(data: bytes, mat_suffix: bool, name: str | None) -> dict[str, Any] | None:
    """The numeric arrays of a ``.npz`` or ``.mat`` file by name, or ``None`` for any other file.

    An entry that holds no numbers is passed over, unless it has the wanted ``name``.
    """
    if _HDF5 in (data[:8], data[512:520]):
        raise ValueError(
            "it is an HDF5 file, which is not read. Save a data set's text to a file of its own: "
            "open('H.txt', 'wb').write(h5py.File(path)[key][()]). For an array use numpy.save, or "
            "in MATLAB save with '-v7'."
        )
    if data.startswith(b"PK" + bytes([3, 4])):
        return _read_npz(data, name)
    # MATLAB's version 4 has no signature, but begins with a small integer.
    if data.startswith(b"MATLAB 5.0 MAT-file") or (mat_suffix and data[2:4] == bytes(2)):
        return _read_mat(data)
    return None


def pick(arrays: dict[str, Any], name: str | None, vector: bool) -> Array:
    """The array of this name, or else the only matrix, or the only vector."""
    listed = ", ".join(f"{key!r} of shape {value.shape}" for key, value in arrays.items())
    if name is None:
        long_axes = {key: sum(n > 1 for n in value.shape) for key, value in arrays.items()}
        fitting = [key for key, axes in long_axes.items() if axes == (1 if vector else 2)]
        if len(fitting := fitting or list(arrays)) != 1:
            option = (
                phrase(f"name={fitting[0]!r}", f"--{'b-' * vector}name {fitting[0]}")
                if fitting
                else ""
            )
            raise ValueError(
                f"it holds {listed}. Pick one, as with {option}."
                if arrays
                else "it holds no array of numbers."
            )
        (name,) = fitting
    if name not in arrays:
        raise ValueError(f"it holds no array named {name!r}, but {listed or 'none at all'}.")
    array = arrays[name]
    if max(array.shape, default=0) > MAX_SPARSE_SIZE:
        raise ValueError(
            f"the shape {array.shape} of {name!r} is past the limit of {MAX_SPARSE_SIZE:,} rows "
            "and columns."
        )
    try:
        if hasattr(array, "check_format"):
            array.check_format()
        numeric_array(array.data if sparse.issparse(array) else array, "it")
    except ValueError as error:
        raise ValueError(f"the array {name!r} is not valid: {error}") from None
    return dense_if_small(array)


def _check_unpacked(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(f"unpacked, it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")


def _read_npz(data: bytes, name: str | None) -> dict[str, Any]:
    arrays, passed_over = {}, {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            _check_unpacked(sum(member.file_size for member in members))
            for member in members:
                key = member.filename.removesuffix(".npy")
                try:
                    with archive.open(member) as file:
                        arrays[key] = read_npy(file.read(member.file_size), part=True)
                except NotNumbers as error:
                    passed_over[key] = f"under the key {key!r}, {error}"
                except ValueError as error:
                    raise ValueError(f"under the key {key!r}, {error}") from None
    except _DAMAGE:
        raise ValueError("it is a zip archive, but damaged or cut short. Copy it again.") from None
    if not members:
        raise ValueError("it is a zip archive or a spreadsheet, and no .npz file. Save it as CSV.")
    if name in passed_over or (passed_over and not arrays):
        raise ValueError(passed_over.get(name or "") or next(iter(passed_over.values())))
    if {"format", "shape", "data"} <= arrays.keys():
        try:
            return {"matrix": sparse.load_npz(io.BytesIO(data))}
        except (KeyError, TypeError, ValueError, NotImplementedError) as error:
            raise ValueError(f"its sparse matrix is not valid ({error}). Save it again.") from None
    return {key: array for key, array in arrays.items() if array.dtype.kind not in "SU"}


def _read_mat(data: bytes) -> dict[str, Any]:
    _check_unpacked(_mat_size(data) if data.startswith(b"MATLAB") else 0)
    try:
        return dict(_numeric_fields("", scipy_io.loadmat(io.BytesIO(data), spmatrix=False)))
    except Exception:  # SciPy's reader raises whatever the damage happens to cause.
        raise ValueError("it is a MATLAB file, but damaged or cut short. Save it again.") from None


def _mat_size(data: bytes) -> int:
    """The bytes of a version 5 file's variables once unpacked, counted up to the limit."""
    order, start, total = "<" if data[126:_MAT_HEADER] == b"IM" else ">", _MAT_HEADER, 0
    while start + 8 <= len(data) and total <= MAX_FILE_BYTES:
        kind, size = struct.unpack_from(f"{order}II", data, start)
        element, start = data[start + 8 : start + 8 + size], start + 8 + size
        if kind == _MAT_COMPRESSED:
            with suppress(zlib.error):  # SciPy reports that.
                element = zlib.decompressobj().decompress(element, MAX_FILE_BYTES + 1 - total)
        total += len(element)
    return total


def _numeric_fields(prefix: str, fields: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The arrays of numbers, with those in a struct named as in ``Problem.A``."""
    for key, value in fields.items():
        if sparse.issparse(value) or (
            isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
        ):
            if not key.startswith("__"):
                yield prefix + key, value
        elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            members = {member: value[member].item() for member in value.dtype.names}
            yield from _numeric_fields(f"{prefix}{key}.", members)
