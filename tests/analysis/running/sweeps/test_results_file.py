import csv
import io
import re
from pathlib import Path

import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locc_analysis import read_results, sweep
from locc_analysis.running.sweeps import COLUMNS, format_row, parse_row
from locc_circuits import InputError
from sweep_rig import Coins, made_up, rows_in, write_rows

DATA = Path(__file__).parent / "data"
VERSION_1 = DATA / "results_v1.csv"


def table():
    return list(csv.reader(VERSION_1.read_text().splitlines()))


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def edited(column, cell):
    rows = table()
    rows[2][COLUMNS[1].index(column)] = cell
    return as_text(rows)


def in_a_european_spreadsheet(rows):
    def shown(cell):
        is_number = re.fullmatch(r"[\d.]+", cell)
        return f"{float(cell):.9g}".replace(".", ",") if is_number else cell

    return as_text([map(shown, row) for row in rows], delimiter=";")


SAVED = {
    "bom and crlf": lambda: as_text(table()).encode("utf-8-sig"),
    "unicode text": lambda: as_text(table(), delimiter="\t").encode("utf-16"),
    "semicolons": lambda: in_a_european_spreadsheet(table()).encode(),
    "sep line": lambda: ("sep=;\r\n" + in_a_european_spreadsheet(table())).encode(),
    "all quoted": lambda: as_text(table(), quoting=csv.QUOTE_ALL).encode(),
    "no last newline": lambda: VERSION_1.read_bytes().rstrip(),
    "empty rows": lambda: as_text([*table()[:3], [""] * 25, *table()[3:], []]).encode(),
    "sorted": lambda: as_text([table()[0], *table()[:0:-1]]).encode(),
    "columns moved": lambda: as_text([row[::-1] for row in table()]).encode(),
    "joined to itself": lambda: 2 * VERSION_1.read_text().encode("utf-8-sig"),
    "through pandas": lambda: pandas.read_csv(VERSION_1).to_csv(index=False).encode(),
}


def test_a_stored_file_of_version_1_reads_as_pandas_sums_it_and_needs_no_more_shots(tmp_path):
    sums = pandas.read_csv(VERSION_1).groupby("key").sum(numeric_only=True)
    points = read_results(VERSION_1)
    assert len(points) == len(sums) == 5
    for point in points:
        row = sums.loc[point.experiment.key]
        assert (point.shots, point.successes, point.invalid) == tuple(
            row[["shots", "successes", "invalid"]]
        )
        assert point.mean_ebits == pytest.approx(row.total_ebits / row.shots)
        assert point.mean_ghz == pytest.approx(row.total_ghz / row.shots)
    (tmp_path / "copy.csv").write_bytes(VERSION_1.read_bytes())
    coins = Coins()
    assert sweep(DATA / "run_v1.toml", tmp_path / "copy.csv", executor=coins) == points
    assert not coins.batches


@pytest.mark.parametrize("form", SAVED)
def test_a_file_saved_another_way_reads_the_same_and_takes_more_rows(tmp_path, form):
    path = tmp_path / "saved.csv"
    path.write_bytes(SAVED[form]())
    assert read_results(path) == read_results(VERSION_1)
    sweep({"protocols": "thm1", "shots": 10}, path, executor=Coins())
    assert rows_in(path).items() > rows_in(VERSION_1).items()


@pytest.mark.parametrize(
    ("rows", "addition"),
    [
        ([[*row, "notes"] for row in table()], "the column 'notes'"),
        ([[*row, "echo"] for row in table()], "the column 'echo'"),
        ([["My sweep"], *table()], "line 1"),
        ([*table()[:-1], [*table()[-1], "odd?"]], "a cell with no heading"),
    ],
)
def test_what_a_user_added_is_read_past_and_never_lost(tmp_path, rows, addition):
    path = tmp_path / "noted.csv"
    path.write_bytes(before := as_text(rows).encode())
    assert read_results(path) == read_results(VERSION_1)
    with pytest.raises(InputError, match=f"without losing {addition}"):
        sweep({"protocols": "thm1"}, path, executor=Coins())
    assert path.read_bytes() == before


def test_a_file_cut_at_any_byte_keeps_its_whole_rows(tmp_path):
    rows = [made_up(), made_up('é, "ψ".json', protocol_hash="h1", state="=é")]
    whole = write_rows(tmp_path / "whole.csv", rows).read_bytes()
    for size in range(len(whole)):
        for padding in (b"", b"\0" * 9)[: 1 + (size > 1 and whole[size] < 128)]:
            (tmp_path / "cut.csv").write_bytes(whole[:size] + padding)
            expected = max(0, whole[: size + 1].count(b"\n") - 1)
            assert len(read_results(tmp_path / "cut.csv")) == expected, size


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "not a sweep's results file"),
        ("format_version,other\n4,x\n", "line 2: this is version 4 .* upgrade"),
        (edited("format_version", "4"), "line 3: this is version 4"),
        (edited("format_version", "2"), "line 3: the header needs one column 'latency'"),
        (edited("pair_fidelity", "1"), "line 3: the key .* edited or rounded"),
        (edited("key", "1.23E+15"), "line 3: the key '1.23E\\+15'"),
        (edited("seed", "4.29E+09"), "line 3: seed is '4.29E\\+09', not a whole number"),
        (edited("first_shot", "1,000"), "first_shot is '1,000'"),
        (edited("successes", "31"), "do not add up"),
        (edited("successes", "-1"), "successes is '-1'"),
        (edited("shots", "300"), "do not add up"),
        (edited("ebit_counts", "30xnan"), "ebit_counts is"),
        (edited("hardware", "maybe"), "hardware is 'maybe', not 0 or 1"),
        (as_text([row[:-1] for row in table()]), "needs one column 'key'"),
        (as_text([*table()[:2], table()[2][:9], *table()[3:]]), "line 3: the row ends before"),
        (as_text([*table(), ["Total", "270"]]), "format_version is 'Total'"),
    ],
    ids=lambda value: value if len(value) < 50 and "\n" not in value else "",
)
def test_damage_is_named_and_the_file_left_alone(tmp_path, text, message):
    path = tmp_path / "damaged.csv"
    path.write_bytes(text.encode())
    with pytest.raises(InputError, match=message):
        read_results(path)
    with pytest.raises(InputError, match=message):
        sweep({"protocols": "thm1"}, path, executor=Coins())
    assert path.read_bytes() == text.encode()


_LABELS = st.text("=+-@'\",;1e. aé", min_size=1).map(str.strip).filter(bool)


@given(_LABELS, _LABELS, st.floats(0, 1).map(abs))
def test_any_text_comes_back_and_is_never_a_formula_or_a_number(name, state, fidelity):
    row = made_up(name, protocol_hash="h1", state=state, pair_fidelity=fidelity)
    cells = dict(zip(COLUMNS[2], format_row(row, 2), strict=True))
    assert parse_row(cells) == row
    for column in ("protocol", "state", "key"):
        assert cells[column][0].isalpha() or cells[column][0] == "'"


def test_files_merge_and_a_batch_in_both_counts_once(tmp_path):
    run = {"protocols": "thm2", "pair_fidelity": 0.5, "shots": 1000}
    (first,) = sweep(run, tmp_path / "a.csv", executor=Coins())
    (second,) = sweep(run | {"seed": 1}, tmp_path / "b.csv", executor=Coins())
    (both,) = read_results(tmp_path / "a.csv", tmp_path / "b.csv", tmp_path / "a.csv")
    assert (both.shots, both.successes) == (2000, first.successes + second.successes)


def test_a_file_moves_to_version_2_only_for_a_row_that_needs_it(tmp_path):
    path, run = tmp_path / "r.csv", {"protocols": "thm2", "backend": "device", "shots": 10}
    path.write_bytes(VERSION_1.read_bytes())
    sweep(run, path, executor=Coins())
    assert path.read_bytes().startswith(VERSION_1.read_bytes())
    before = rows_in(path)
    points = sweep(run | {"latency": [0, 600], "echo": [True, False]}, path, executor=Coins())
    assert set(pandas.read_csv(path).format_version) == {2}
    assert rows_in(path).items() > before.items()
    assert set(read_results(path)) == {*points, *read_results(VERSION_1)}
    assert len(points) == 4


def test_files_of_both_versions_join_end_to_end(tmp_path):
    newer = write_rows(tmp_path / "new.csv", [made_up(backend="device", latency=600.0)])
    for parts in ((VERSION_1, newer), (newer, VERSION_1)):
        (tmp_path / "both.csv").write_bytes(b"".join(part.read_bytes() for part in parts))
        assert read_results(tmp_path / "both.csv") == read_results(*parts)
        sweep({"protocols": "thm1", "shots": 10}, tmp_path / "both.csv", executor=Coins())
        assert len(rows_in(tmp_path / "both.csv")) == 11
