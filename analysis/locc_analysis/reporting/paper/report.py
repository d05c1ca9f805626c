"""The reproduction's report, in Markdown."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from importlib.metadata import version

from locc_analysis.reporting.paper.cases import CURVES
from locc_analysis.reporting.paper.claims import ClaimCheck
from locc_analysis.reporting.paper.evidence import FALSE_ALARM, FORMULAS, CaseResult, Evidence
from locc_circuits.evolution import TOLERANCE
from locc_circuits.model import ENTROPY_CAVEAT

_TABULATED = (3, 4, 5, 6, 8, 12, 16, 20, 24, 26, 32, 64)


def format_report(evidence: Evidence, findings: Sequence[ClaimCheck], command: str) -> str:
    versions = ", ".join(f"{n} {version(n)}" for n in ("locc-circuits", "qiskit", "qiskit-aer"))
    parts = [
        "# Reproduction",
        "Q. Feng, H. Zhou and L. Gao, *Efficient discrimination schemes for unextendible product "
        "bases with strong quantum nonlocality*.",
        f"Written by `{command}` with {versions}. **Exact** values come from the verifier, to a "
        f"tolerance of {TOLERANCE:g}. **Sampled** values come from Aer's shots of the dynamic "
        "circuits, with 95% intervals. **Formula** values are closed forms. Means are over "
        "uniformly chosen states, and l = ceil(d/2). The tables are [claims.csv](claims.csv) and "
        "[values.csv](values.csv).",
        "## Claims",
        markdown_table(["", "claim", "exact", "sampled", "verdict"], map(astuple, findings)),
        "*Confirmed after repair*: the printed steps are imperfect, and repaired steps are perfect "
        "on the same resources. *Upper bound*: the exact cost is below the printed one. *Mean "
        "only*: the supply stated covers the mean cost, but some runs need more.",
        *_format_costs(evidence),
        *_format_unassisted(evidence),
        *_format_as_printed(evidence),
        *_format_samples(evidence),
    ]
    return "\n\n".join(parts) + "\n"


def _format_costs(evidence: Evidence) -> list[str]:
    def cell(name: str, d: int) -> str:
        point = evidence.of(name).get(d)
        if point is None:
            return f"*{FORMULAS[name](d):.6f}*"
        varies = point.supplied_ebits > point.mean_ebits + TOLERANCE
        return f"{point.mean_ebits:.6f}" + varies * f" ({point.supplied_ebits:.2f})"

    return [
        "## Entanglement against dimension",
        "![Mean ebits against the local dimension](cost.png)",
        "Mean ebits, with the worst case in brackets where it is higher. Values in italics are "
        "from a formula; the others are exact. The figure is also in [cost.pdf](cost.pdf).",
        markdown_table(
            ["d", *CURVES], ([d, *(cell(name, d) for name in CURVES)] for d in _TABULATED)
        ),
        f"`weak` is Theorem 5 with partly entangled pairs. {ENTROPY_CAVEAT}",
    ]


def _format_unassisted(evidence: Evidence) -> list[str]:
    def row(d: int, error: float) -> list[object]:
        costs = (evidence.mean_ebits(name, d) for name in ("coded", "thm6", "teleport"))
        return [d, f"{error:.6f}", f"{d * error:.3f}", *(f"{cost:.3f}" for cost in costs)]

    errors = {d: 1 - point.success_probability for d, point in evidence.of("faces").items()}
    largest = max(errors)
    return [
        "## What the entanglement buys",
        "With no entanglement, `faces` errs only where two faces of a shell meet. Its error "
        f"therefore falls as 1/d: it is {largest * errors[largest]:.1f}/d at d = {largest}. The "
        "perfect protocols that remove this error cost more as d grows, about 2 log2 d ebits less "
        "a constant. The errors are exact, and they are not the least that LOCC can reach: "
        "`locc optimize` finds lower ones at small d. No cost here is proved to be the least.",
        markdown_table(
            ["d", "error of faces", "d × error", "coded, ebits", "thm6, ebits", "2 log2 d"],
            (row(d, error) for d, error in errors.items()),
        ),
    ]


def _format_as_printed(evidence: Evidence) -> list[str]:
    points = [point for point in evidence.points if point.case.as_printed]
    rows = (
        [p.case.name, p.case.d, f"{p.subset_rate:.6f}", f"{p.success_probability:.6f}"]
        for p in points
    )
    first_failures = {p.case.name: p for p in reversed(points) if not p.perfect}
    return [
        "## The steps as printed",
        "![Success of the printed order against the local dimension](as_printed.png)",
        "Exact chances of finding the subset (the stopper left out) and of naming the state.",
        markdown_table(["protocol", "d", "subset", "state"], rows),
        *(
            f"`locc verify {name} -d {point.case.d} --as-printed`\n\n```text\n{point.witness}\n```"
            for name, point in sorted(first_failures.items())
        ),
    ]


def _format_samples(evidence: Evidence) -> list[str]:
    header = ["protocol", "d", "shots right", "exact success", "sampled ebits", "exact ebits"]
    return [
        "## Aer against the verifier",
        "A sample agrees if its success rate, mean ebits and mean GHZ states all lie within "
        f"Bernstein's bound of the exact values, which chance alone breaks with probability "
        f"{FALSE_ALARM:g} at most. A perfect protocol must get every shot right. `unassisted` is "
        "Theorem 6 with classical copies in place of its pairs; LOCC can do far better.",
        markdown_table([*header, "agrees"], filter(None, map(_format_sample, evidence.points))),
    ]


def _format_sample(point: CaseResult) -> list[object]:
    if (sample := point.sample) is None:
        return []
    low, high = sample.mean_ebits_interval
    return [
        point.case.name + point.case.as_printed * " as printed",
        point.case.d,
        f"{sample.successes} of {sample.shots}",
        f"{point.success_probability:.6g}",
        f"{sample.mean_ebits:.4f}" + (high > low) * f" [{low:.4f}, {high:.4f}]",
        f"{point.mean_ebits:.4f}",
        "yes" if point.sample_agrees else "**no**",
    ]


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
