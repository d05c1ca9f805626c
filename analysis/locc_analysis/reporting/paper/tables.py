"""The reproduction's CSV files."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, fields

from locc_analysis.reporting.paper.cases import FORMULA_DIMENSIONS
from locc_analysis.reporting.paper.claims import ClaimCheck
from locc_analysis.reporting.paper.evidence import FORMULAS, CaseResult, Evidence
from locc_circuits.protocols import formulas

FORMAT_VERSION = 1

_VALUE_COLUMNS = [
    *("protocol", "as_printed", "d", "source"),
    *("success", "success_low", "success_high", "subset_rate"),
    *("mean_ebits", "mean_ebits_low", "mean_ebits_high", "supplied_ebits", "mean_ghz"),
    *("shots", "seed"),
]


def table_files(evidence: Evidence, findings: Sequence[ClaimCheck]) -> dict[str, str]:
    values = [row for point in evidence.points for row in _list_point_rows(point)]
    return {
        "claims.csv": _format_csv(
            [field.name for field in fields(ClaimCheck)], map(asdict, findings)
        ),
        "values.csv": _format_csv(_VALUE_COLUMNS, [*values, *_list_formula_rows()]),
    }


def _list_point_rows(point: CaseResult) -> Iterator[dict[str, object]]:
    case: dict[str, object] = {
        "protocol": point.case.name,
        "as_printed": point.case.as_printed,
        "d": point.case.d,
    }
    yield case | {
        "source": "exact",
        "success": point.success_probability,
        "subset_rate": point.subset_rate,
        "mean_ebits": point.mean_ebits,
        "supplied_ebits": point.supplied_ebits,
        "mean_ghz": point.mean_ghz,
    }
    if sample := point.sample:
        yield case | {
            "source": "sampled",
            "success": sample.success_rate,
            "success_low": sample.success_interval[0],
            "success_high": sample.success_interval[1],
            "mean_ebits": sample.mean_ebits,
            "mean_ebits_low": sample.mean_ebits_interval[0],
            "mean_ebits_high": sample.mean_ebits_interval[1],
            "mean_ghz": sample.mean_ghz,
            "shots": sample.shots,
            "seed": sample.seed,
        }


def _list_formula_rows() -> Iterator[dict[str, object]]:
    curves = [(name, False, formula) for name, formula in FORMULAS.items()]
    curves.append(("thm5", True, lambda d: formulas.theorem5_ebits(d, as_printed=True)))
    for name, as_printed, formula in curves:
        for d in FORMULA_DIMENSIONS:
            case: dict[str, object] = {"protocol": name, "as_printed": as_printed, "d": d}
            yield case | {"source": "formula", "mean_ebits": formula(d)}


def _format_csv(columns: Sequence[str], rows: Iterable[dict[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*columns, "format_version"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        cells = {key: f"{x:.10g}" if isinstance(x, float) else x for key, x in row.items()}
        writer.writerow(cells | {"format_version": FORMAT_VERSION})
    return text.getvalue()
