"""The variables in a MATLAB file, through SciPy. Sizes are checked first."""

import io
import struct
import warnings
import zlib
from math import prod
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from locc_circuits.errors import InputError
from locc_circuits.readers.numpy_format import MAX_BYTES, check_bytes

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_SAVE_AGAIN = "save it with save('set.mat', 'U', 'V', '-v7')"


def matlab_variables(file: IO[bytes]) -> dict[str, NDArray[Any]]:
    """Matrices as they are, and each cell array as a flat array of matrices or of texts."""
    from scipy.io import loadmat, whosmat

    raw = file.read(MAX_BYTES + 1)
    check_bytes(len(raw))
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"version 7.3 of the MATLAB format is not supported; {_SAVE_AGAIN}")
    try:
        if order := {b"IM": "<", b"MI": ">"}.get(raw[_HEADER_BYTES - 2 : _HEADER_BYTES]):
            check_bytes(_unpacked_size(memoryview(raw)[_HEADER_BYTES:], order))
        stream: Any = io.BytesIO(raw)
        check_bytes(16 * sum(prod(shape) for _, shape, _ in whosmat(stream)))
        with warnings.catch_warnings(action="error"):  # SciPy only warns of a variable it drops
            for about_scipy_itself in (DeprecationWarning, FutureWarning):
                warnings.simplefilter("ignore", about_scipy_itself)
            variables = loadmat(stream)
        return {key: _plain(key, value) for key, value in variables.items() if key[:2] != "__"}
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in SciPy's reader
        raise InputError(f"not a binary MATLAB file, or a damaged one; {_SAVE_AGAIN}") from None


def _unpacked_size(elements: memoryview, order: str) -> int:
    """Also checks each element's type, since SciPy's reader crashes on one that does not exist."""
    start = total = 0
    while start + 8 <= len(elements):
        kind, length = struct.unpack_from(f"{order}II", elements, start)
        if kind >> 16:  # a small element lies within its tag
            kind, length = kind & 0xFFFF, 0
        content = elements[start + 8 : start + 8 + length]
        start += 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        if kind == _COMPRESSED:
            content = memoryview(zlib.decompressobj().decompress(content, MAX_BYTES + 1))
            check_bytes(total + len(content))
        elif kind not in (_MATRIX, *_PLAIN_TYPES):
            raise ValueError(kind)
        total += _unpacked_size(content, order) if kind in (_MATRIX, _COMPRESSED) else length
    return total


def _plain(key: str, value: Any, in_cell: bool = False) -> NDArray[Any]:
    if hasattr(value, "toarray"):
        check_bytes(16 * prod(value.shape))
        value.tocsc().check_format()
        return np.asarray(value.toarray())
    if value.dtype.names or (in_cell and value.dtype.hasobject):
        raise InputError(f"{key!r} is a struct, an object or a nested cell; save plain matrices")
    if not value.dtype.hasobject:
        return np.asarray(value)
    if value.size > max(value.shape):
        raise InputError(f"the cell array {key!r} must be a single row or column")
    check_bytes(16 * sum(prod(item.shape) for item in value.flat))
    return np.fromiter((_plain(key, item, True) for item in value.flat), object, value.size)
