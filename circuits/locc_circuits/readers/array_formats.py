"""The arrays in a .npy, .npz or .mat file. Nothing is unpickled, and sizes are checked first."""

import io
import struct
import warnings
import zipfile
import zlib
from math import prod
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from locc_circuits.errors import InputError
from locc_circuits.files import MEBIBYTE

MAX_BYTES = 256 * MEBIBYTE
_DAMAGE = (
    ValueError,
    EOFError,
    RuntimeError,
    SyntaxError,
    TokenError,
    zipfile.BadZipFile,
    zlib.error,
)

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_SAVE_AGAIN = "save it with save('set.mat', 'U', 'V', '-v7')"


def read_numpy_arrays(file: IO[bytes]) -> dict[str, NDArray[Any]]:
    try:
        if file.read(2) != b"PK":
            return {"states": _read_npy(file)}
        with zipfile.ZipFile(file) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()))
            return {
                member.removesuffix(".npy"): _read_npy(archive.open(member))
                for member in archive.namelist()
            }
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("not a NumPy file, or a damaged one") from None


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"its arrays are larger than the limit of {MAX_BYTES // MEBIBYTE} MiB")


def _read_npy(file: IO[bytes]) -> NDArray[Any]:
    file.seek(0)
    major, _ = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded; "
            "save one array a party with numpy.savez(path, A=..., B=...)"
        )
    check_bytes(prod(shape) * max(dtype.itemsize, 16))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def read_matlab_variables(file: IO[bytes]) -> dict[str, NDArray[Any]]:
    """Read matrices as they are, and each cell array as a flat array of matrices or of texts."""
    from scipy.io import loadmat, whosmat

    raw = file.read(MAX_BYTES + 1)
    check_bytes(len(raw))
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"version 7.3 of the MATLAB format is not supported; {_SAVE_AGAIN}")
    try:
        if order := {b"IM": "<", b"MI": ">"}.get(raw[_HEADER_BYTES - 2 : _HEADER_BYTES]):
            check_bytes(_measure_unpacked_size(memoryview(raw)[_HEADER_BYTES:], order))
        stream: Any = io.BytesIO(raw)
        check_bytes(16 * sum(prod(shape) for _, shape, _ in whosmat(stream)))
        with warnings.catch_warnings(action="error"):  # SciPy only warns of a variable it drops
            for about_scipy_itself in (DeprecationWarning, FutureWarning):
                warnings.simplefilter("ignore", about_scipy_itself)
            variables = loadmat(stream)
        return {
            key: _convert_variable(key, value)
            for key, value in variables.items()
            if key[:2] != "__"
        }
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in SciPy's reader
        raise InputError(f"not a binary MATLAB file, or a damaged one; {_SAVE_AGAIN}") from None


def _measure_unpacked_size(elements: memoryview, order: str) -> int:
    """Add up the elements' sizes, and refuse an unknown type, on which SciPy's reader crashes."""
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
        total += (
            _measure_unpacked_size(content, order) if kind in (_MATRIX, _COMPRESSED) else length
        )
    return total


def _convert_variable(key: str, value: Any, in_cell: bool = False) -> NDArray[Any]:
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
    return np.fromiter(
        (_convert_variable(key, item, True) for item in value.flat), object, value.size
    )
