"""`reproduce`: check every claim of the paper, and write the report."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from locc_analysis.arguments import check_seed
from locc_analysis.reporting.paper.cases import FULL, QUICK
from locc_analysis.reporting.paper.claims import ClaimCheck, check_claims
from locc_analysis.reporting.paper.evidence import gather_evidence
from locc_analysis.reporting.paper.figures import figure_files
from locc_analysis.reporting.paper.report import format_report
from locc_analysis.reporting.paper.tables import table_files
from locc_circuits import InputError
from locc_circuits.files import PathLike, check_writable, write_file

_FILE_NAMES = (
    *("report.md", "claims.csv", "values.csv"),
    *("cost.pdf", "cost.png", "as_printed.pdf", "as_printed.png"),
)


@dataclass(frozen=True)
class Reproduction:
    """What `reproduce` found.

    Attributes:
        findings: each claim's `title`, `claim`, `exact` and `sampled` values, and `verdict`.
        files: those written, the report first.
    """

    findings: tuple[ClaimCheck, ...]
    files: tuple[Path, ...]


def reproduce(
    folder: PathLike,
    *,
    quick: bool = False,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Reproduction:
    """Set the paper's claims against the verifier and Aer; write a report, tables and figures.

    Args:
        folder: made if it is missing. The report's own files are replaced, and no others.
        quick: small dimensions and few shots, for seconds in place of minutes.
        seed: the same seed gives the same values.
        progress: called with the percentage done, and 100.

    Raises:
        InputError: before any work, for a negative seed or a folder that cannot be written.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     first = reproduce(folder, quick=True).findings[0]
    >>> first.title, first.verdict
    ('Theorem 1', 'confirmed')
    """
    check_seed(seed)
    paths = _prepare_folder(folder)
    evidence = gather_evidence(QUICK if quick else FULL, int(seed), progress)
    found = check_claims(evidence)
    command = f"locc reproduce{' --quick' if quick else ''} --seed {seed}"
    contents: dict[str, str | bytes] = {
        "report.md": format_report(evidence, found, command),
        **table_files(evidence, found),
        **figure_files(evidence),
    }
    for path in paths:
        write_file(path, contents[path.name])
    return Reproduction(found, paths)


def _prepare_folder(folder: PathLike) -> tuple[Path, ...]:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"cannot write into {folder}: it is not a folder") from None
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    paths = tuple(Path(folder, name) for name in _FILE_NAMES)
    for path in paths:
        check_writable(path)
    return paths
