import gzip
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from locc_circuits import InputError
from locc_circuits.files import check_writable, read_json, read_text, write_file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "f").write_bytes("a|0⟩\r\nb\r".encode(encoding))
    assert read_text(tmp_path / "f") == "a|0⟩\nb\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b'{"a": 1,\n oops}', "line 2"),
        (b'{"a": 1, "a": 2}', "appears twice"),
        (b'"caf\xe9"', "save it as UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b"1" * 10_000, "too many digits"),
        (b" " * 200_001, "larger than the limit"),
        (gzip.compress(b" " * 200_001), "larger than the limit"),
        (gzip.compress(b"[1, 2, 3]")[:-5], "damaged gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_json_file_is_answered_with_its_cause(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_json(tmp_path / "f", limit=200_000)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fill_the_disk(path, data):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    target = tmp_path / "kept"
    target.write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        write_file(target, "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]


@contextmanager
def as_an_ordinary_user():
    """Permissions do not bind the superuser."""
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.skipif(not hasattr(os, "seteuid"), reason="needs POSIX permissions")
@pytest.mark.parametrize("name", ["locked/result", "link"])
def test_a_writable_file_in_a_read_only_folder_is_refused_before_the_work(name):
    with as_an_ordinary_user(), tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch, "locked", "result")
        result.parent.mkdir()
        result.write_text("old")
        Path(scratch, "link").symlink_to(result)
        check_writable(Path(scratch, name))
        result.parent.chmod(0o555)
        with pytest.raises(InputError, match=r"no file can be made in .*locked"):
            check_writable(Path(scratch, name))
        assert [path.read_text() for path in result.parent.iterdir()] == ["old"]
