"""Draws the gallery, and writes its page with the command for each picture."""

import contextlib
import tempfile
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from locc_analysis import plot_confusion, plot_ebits, plot_subsets, run
from locc_analysis.cli.app import main
from locc_circuits import protocol
from locc_circuits.diagrams import RC_PARAMS

ROOT = Path(__file__).resolve().parent.parent
GALLERY = ROOT / "docs" / "gallery"
INTRODUCTION = """# Gallery

`make gallery` draws these pictures and writes this page. [Figures](figures.md) lists the views,
formats and options.
"""
# For each heading: a file's name, its caption, and the arguments of `locc draw`.
SECTIONS = {
    "Protocols": [
        ("thm1", "Theorem 1: one teleportation and one EPR pair.", "thm1"),
        ("thm2", "Theorem 2: two EPR pairs.", "thm2"),
        ("thm3", "Theorem 3, repaired: one GHZ state.", "thm3"),
        ("thm6", "Theorem 6, with its repeated shells folded.", "thm6 -d 7"),
        ("weak", "Theorem 1 with a weak copy in place of its EPR pair.", "weak"),
        ("found", "What `locc find tiles -o tiles.json` finds.", "tiles.json"),
        (
            "optimized",
            "The best unassisted protocol found for U_3, by rounds.",
            "runs/optimized/u3.json.gz",
        ),
    ],
    "Circuits": [
        ("gates", "Theorem 2 in the Gray code, gate by gate.", "thm2 --view gates"),
        ("circuit", "Theorem 2 on qubits, step by step.", "thm2 --view circuit"),
        ("test", "One test, opened down to gates.", "thm2 --view circuit --step M3"),
    ],
    "Decision trees": [("tree", "Theorem 2's outcomes and their cost.", "thm2 --view tree")],
    "Tiles": [
        ("tiles", "Bob's first test in Theorem 1.", "thm1 --view tiles --step M2"),
        ("cut", "Theorem 6 as printed cuts a tile.", "thm6 -d 5 --as-printed --view tiles"),
        ("cube", "The shells of U_5.", "thm6 -d 5 --view cube"),
    ],
}


def run_locc(*arguments: str) -> None:
    try:
        main(list(arguments))
    except SystemExit as stop:
        if stop.code:
            raise


def draw_picture(name: str, caption: str, arguments: str) -> str:
    source, *options = arguments.split()
    source = str(ROOT / source) if source.startswith("runs/") else source
    run_locc("draw", source, *options, "-o", str(GALLERY / f"{name}.png"))
    return f"{caption} `locc draw {arguments}`\n\n![{caption}](gallery/{name}.png)\n"


def plot_samples() -> str:
    imperfect = run(protocol("faces"), shots=4000, seed=1)
    figure = Figure(figsize=(12.5, 3.8), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    plot_confusion(imperfect, left)
    plot_subsets(imperfect, middle)
    plot_ebits(run(protocol("staged", 8), shots=2000, seed=1), right)
    figure.savefig(GALLERY / "results.png", dpi=150)
    return (
        "`plot_confusion` and `plot_subsets` for `faces`, and `plot_ebits` for `staged` at "
        "d = 8.\n\n![Three plots of sampled results](gallery/results.png)\n"
    )


if __name__ == "__main__":
    GALLERY.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        run_locc("find", "tiles", "-o", "tiles.json")
        parts = [INTRODUCTION]
        for heading, pictures in SECTIONS.items():
            parts += [f"## {heading}\n", *(draw_picture(*each) for each in pictures)]
        with matplotlib.rc_context(RC_PARAMS):
            parts += ["## Results\n", plot_samples()]
        GALLERY.with_suffix(".md").write_text("\n".join(parts), encoding="utf-8")
