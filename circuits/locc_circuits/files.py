"""Reading and writing users' files: bounded, tolerant of encodings, and never half-written."""

import codecs
import gzip
import io
import json
import os
import secrets
import stat
import zlib
from pathlib import Path
from typing import Any

from locc_circuits.errors import InputError

PathLike = str | os.PathLike[str]
MEBIBYTE = 2**20

_GZIP_MARK = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_file_name(name: str, *, built_in: bool, folder: PathLike = ".") -> bool:
    """Say whether a name means a file. A built-in name does not, nor does a misspelt one."""
    if built_in:
        return False
    exists = os.path.isfile(Path(folder, name))  # noqa: PTH113, as it copes with any length
    return exists or bool(Path(name).suffix) or Path(name).name != name


def read_text(path: PathLike, *, limit: int = 64 * MEBIBYTE) -> str:
    """Read a UTF-8, UTF-16 or UTF-32 file, which may be gzipped, and give it LF line ends.

    `limit` is the most bytes that it may have, packed or unpacked.
    """
    try:
        with Path(path).open("rb") as file:
            too_long = os.fstat(file.fileno()).st_size > limit
            raw = b"" if too_long else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if raw.startswith(_GZIP_MARK):
        try:
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(limit + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path} is a damaged gzip file") from None
    if too_long or len(raw) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / MEBIBYTE:g} MiB")
    try:
        text = raw.decode(_detect_encoding(raw))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not UTF-8 or UTF-16 text (byte {error.start}); save it as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if len(raw) >= 2 and (raw[0] == 0) != (raw[1] == 0):
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_json(path: PathLike, *, limit: int = 64 * MEBIBYTE) -> Any:
    """Parse a JSON file. A repeated key is refused, since one of its values would be lost."""

    def refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise InputError(f"{path}: the key {key[:80]!r} appears twice in one object")
            fields[key] = value
        return fields

    text = read_text(path, limit=limit)
    if not text.strip():
        raise InputError(f"{path} is empty")
    try:
        return json.loads(text, object_pairs_hook=refuse_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    except ValueError:
        raise InputError(f"{path}: a number has too many digits") from None


def check_format_version(kind: str, version: object, newest: int) -> None:
    """Refuse a stored version that is no version, or that only a later release can read."""
    if type(version) is not int or version < 1:
        raise InputError(f'"version" must be a whole number from 1 up, not {version!r:.40}')
    if version > newest:
        raise InputError(
            f"this is version {version} of the {kind} format, and this release reads up to "
            f"version {newest}; upgrade locc-circuits"
        )


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, so that no work is done for nothing."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
        if target.is_file() or not target.exists():
            _check_folder(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _check_folder(path: PathLike) -> None:
    """Try to make a draft beside the file, since permissions do not tell the whole story."""
    target = Path(os.path.realpath(path))
    draft = _name_draft(target)
    try:
        draft.touch()
        user, folder = draft.stat().st_uid, target.parent.stat()
        draft.unlink()
    except OSError as error:
        raise InputError(
            f"cannot write {path}: no file can be made in {target.parent} ({error.strerror})"
        ) from None
    # In a shared folder such as /tmp, only an owner may replace a file.
    is_shared = folder.st_mode & stat.S_ISVTX
    if is_shared and target.exists() and user not in (0, folder.st_uid, target.stat().st_uid):
        raise InputError(f"cannot write {path}: it belongs to another user")


def _name_draft(target: Path) -> Path:
    return target.with_name(f".locc-{secrets.token_hex(6)}.tmp")


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step: after any failure the old content is still there."""
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = _name_draft(target)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe must stay one
            target.write_bytes(data)
            return
        try:
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
