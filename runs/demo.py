"""The main job: the paper's six protocols and five others on Aer, in one table."""

from locc_analysis import run
from locc_analysis.cli.output import print_table, progress_bar
from locc_circuits import protocol
from locc_circuits.model import ENTROPY_CAVEAT

SHOTS = 2000
CHOICES = [
    *((name, 3) for name in ("thm1", "thm2", "thm3", "shallow")),
    *((name, 5) for name in ("thm4", "thm5", "thm6", "weak", "staged", "teleport")),
    *(("faces", d) for d in (3, 5)),
]


def row(name: str, d: int) -> list[object]:
    chosen = protocol(name, d)
    with progress_bar(f"shots of {name}") as report:
        result = run(chosen, shots=SHOTS, seed=1, progress=report)
    claim = chosen.claim
    assert claim is not None
    return [
        name,
        d,
        result.qubits,
        "{:.4f} [{:.4f}, {:.4f}]".format(result.success_rate, *result.success_interval),
        "{:.3f} [{:.3f}, {:.3f}]".format(result.mean_ebits, *result.mean_ebits_interval),
        f"{result.mean_ghz:g}",
        f"{claim.source}: " + (f"{claim.ghz:g} GHZ" if claim.ghz else f"{claim.ebits:.3f}"),
    ]


if __name__ == "__main__":
    print(f"Sampled on Aer: {SHOTS} shots each, uniform inputs, 95% intervals.\n", flush=True)
    print_table(
        ["protocol", "d", "qubits", "success rate", "mean ebits", "GHZ", "stated cost"],
        [row(*choice) for choice in CHOICES],
    )
    print(f"\nweak: {ENTROPY_CAVEAT}")
    print("faces: no entanglement. LOCC can do better still; see runs/optimized.")
