"""Labels for steps and figures: words as typed, and names such as M31^0 as a paper sets them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

from locc_circuits.model import party_name
from locc_circuits.notation.latex_source import latex_text

MAX_NAME_LENGTH = 32

_GREEK = {"psi": "ψ", "phi": "ϕ", "Psi": "Ψ", "Phi": "Φ", "rho": "ρ", "sigma": "σ"}
_SYMBOL = re.compile(
    rf"(?P<letter>{'|'.join(_GREEK)}|[A-Za-zψϕφΨΦρσ])"
    r"(?:_?(?P<index>[0-9]{1,4}(?:[.,][0-9]{1,3}){0,3}))?"
    r"(?P<before>['*]{0,3})(?:\^(?P<power>[0-9]{1,3}))?(?P<after>['*]{0,3}|\^?[+-])"
)
_KETS = re.compile(r"(\|[0-9+-]+>)+")
_SUBSET_IN_SHELL = re.compile(r"([A-Z])([0-9])_k([0-9]{1,3})")
_INDEX = re.compile(r"_([a-z])([0-9]{1,3})")
_MARKS = str.maketrans({"'": "′", "*": "∗", "-": "−", "^": ""})
_NARROW_SIGNS = str.maketrans({"+": "{+}", "−": "{-}"})
_LATEX_SIGNS = {
    **{letter: f"\\{name} " for name, letter in _GREEK.items()},
    **{"φ": r"\varphi ", "π": r"\pi ", "±": r"\pm ", "⟩": r"\rangle "},
    **{"…": r"\dots ", "−": "-", "′": r"\prime ", "∗": "*", "†": r"\dagger ", "≠": r"\neq "},
}


@dataclass(frozen=True)
class Run:
    """Text in one face. Only `maths` has scripts, and users' text is never `maths`."""

    text: str
    face: Literal["roman", "bold", "maths", "ket"] = "roman"
    sub: str = ""
    sup: str = ""


Label = tuple[Run, ...]


def words(text: str) -> Label:
    return (Run(text),)


def bold(text: str) -> Label:
    return (Run(text, "bold"),)


def maths(text: str, sub: str = "", sup: str = "") -> Label:
    return (Run(text, "maths", sub, sup),)


def join_labels(labels: Iterable[Label], separator: str = ", ") -> Label:
    return tuple(run for label in labels for run in (Run(separator), *label))[1:]


def pluralise(noun: str, count: float) -> str:
    return noun if count == 1 else f"{noun}s"


def as_formula(name: str) -> Label | None:
    """Set kets, or a letter with indices and marks, as in print. Any other name gives None.

    >>> print(latex_maths(as_formula("M31^0")), latex_maths(as_formula("Phi+")))
    M_{31}^{0} \\Phi ^{+}
    """
    if _KETS.fullmatch(name):
        return (Run(name.replace(">", "⟩").replace("-", "−"), "ket"),)
    if match := _SYMBOL.fullmatch(name):
        letter, index, *marks = match.groups("")
        return maths(_GREEK.get(letter, letter), index, "".join(marks).translate(_MARKS))
    return None


def symbol(name: str) -> Label:
    """Set a name for a figure: as a formula if it is one, and otherwise as text, cut short."""
    formula = as_formula(name) if len(name) <= MAX_NAME_LENGTH else None
    return formula or words(shorten_name(name))


def shorten_name(name: str) -> str:
    """Cut the middle out of a long name, since the names in one family differ at their ends."""
    name = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", name))
    if len(name) <= MAX_NAME_LENGTH:
        return name
    kept = MAX_NAME_LENGTH // 2 - 1
    return f"{name[:kept]}…{name[-kept:]}"


def party_label(party: str) -> Label:
    return bold(party_name(party))


def step_symbol(name: str) -> Label:
    """Set a step's name. As in the paper, a measurement has a script M, unlike its outcomes."""
    (run,) = symbol(name)
    return (
        (replace(run, text=_to_script_capital("M")),)
        if run.face == "maths" and run.text == "M"
        else (run,)
    )


class SubsetNames:
    """Labels for a set's subsets. `A1_k2` is tile A1 of shell 2; a lone shell needs no mark."""

    def __init__(self, subsets: Iterable[str]) -> None:
        self._subsets = set(subsets)
        self._shells: dict[int, set[str]] = {}
        for name in self._subsets:
            if match := _SUBSET_IN_SHELL.fullmatch(name):
                self._shells.setdefault(int(match[3]), set()).add(name)

    def label(self, name: str) -> Label:
        """Set a subset's name for a figure."""
        return self._label_tile(name) or symbol(name)

    def formula(self, name: str) -> Label | None:
        """Set the name of a subset or of a state as mathematics, or give None if it is words."""
        for subset in self._subsets_before_an_index(name):
            if indices := state_indices(name, subset):
                values = ",".join(f"{letter}={value}" for letter, value in indices.items())
                return (self.formula(subset) or words(subset)) + maths(f"({values})")
        return self._label_tile(name) or as_formula(name)

    def _subsets_before_an_index(self, name: str) -> list[str]:
        prefixes = (name[: index.start()] for index in _INDEX.finditer(name))
        return [prefix for prefix in prefixes if prefix in self._subsets]

    def _label_tile(self, name: str) -> Label | None:
        match = _SUBSET_IN_SHELL.fullmatch(name)
        if match is None:
            return None
        return maths(
            _to_script_capital(match[1]), match[2], match[3] if len(self._shells) > 1 else ""
        )

    def family(self, name: str) -> str:
        """Return what the same tile has in common from shell to shell."""
        return name.partition("_k")[0] if _SUBSET_IN_SHELL.fullmatch(name) else name

    def listing(self, names: Sequence[str]) -> list[Label]:
        """Give a label for each name, but one label for a run of whole shells."""
        present = set(names)
        whole = [k for k, members in sorted(self._shells.items()) if members <= present]
        if len(self._shells) < 2 or not whole or whole[-1] - whole[0] >= len(whole):
            return [self.label(name) for name in names]
        covered = set().union(*(self._shells[k] for k in whole))
        shells = words(f"shells {whole[0]}–{whole[-1]}" if whole[1:] else f"shell {whole[0]}")
        return list(dict.fromkeys(shells if n in covered else self.label(n) for n in names))


def state_indices(label: str, subset: str) -> dict[str, int]:
    """Read the indices that a label adds to its subset's name, such as i and j in `A1_i0_j1`."""
    pairs = _INDEX.findall(label, len(subset))
    indices = {letter: int(value) for letter, value in pairs}
    rebuilt = subset + "".join(f"_{letter}{value}" for letter, value in indices.items())
    return indices if rebuilt == label else {}


def _to_script_capital(letter: str) -> str:
    try:
        return unicodedata.lookup(f"MATHEMATICAL SCRIPT CAPITAL {letter}")
    except KeyError:  # eight of them were encoded earlier, under other names
        return unicodedata.lookup(f"SCRIPT CAPITAL {letter}")


def script_letter(character: str) -> str | None:
    """Return the plain capital that a script capital stands for."""
    is_script = "SCRIPT CAPITAL" in unicodedata.name(character, "")
    return unicodedata.normalize("NFKC", character) if is_script else None


def plain(label: Label) -> str:
    """Write the label for a terminal, with names as the command line takes them."""
    return "".join(map(_write_plain_run, label))


def _write_plain_run(run: Run) -> str:
    if run.face != "maths":
        return run.text
    text = "".join(script_letter(character) or character for character in run.text)
    sub = run.sub if run.sub[:1].isdigit() or not run.sub else f"_{run.sub}"
    sup = run.sup.replace("′", "'").replace("∗", "*").replace("−", "-")
    return text + sub + (f"^{sup}" if sup[:1].isalnum() else sup)


def in_terms_of_k(labels: Sequence[Label], ks: Sequence[int]) -> Label | None:
    """Find one label, linear in k, that gives `labels[i]` at k = `ks[i]`, or return None."""
    if len(set(labels)) == 1:
        return labels[0]
    if len({tuple(run.face for run in label) for label in labels}) > 1:
        return None
    general = []
    for runs in zip(*labels, strict=True):
        if len(set(runs)) == 1:
            general.append(runs[0])
            continue
        sub, sup = (
            _fit_linear_index([run.sub for run in runs], ks),
            _fit_linear_index([run.sup for run in runs], ks),
        )
        if sub is None or sup is None or len({run.text for run in runs}) > 1:
            return None
        general.append(replace(runs[0], sub=sub, sup=sup))
    return tuple(general)


def _fit_linear_index(scripts: Sequence[str], ks: Sequence[int]) -> str | None:
    if len(set(scripts)) == 1:
        return scripts[0]
    scripts = [scripts[0] or "0", *scripts[1:]]  # as in a, a1, a2
    if not all(script.isdigit() for script in scripts):
        return None
    values = [int(script) for script in scripts]
    slope = values[1] - values[0]
    offset = values[0] - slope * ks[0]
    if slope < 1 or values != [slope * k + offset for k in ks]:
        return None
    shift = f"{offset:+d}".replace("-", "−") if offset else ""
    return f"{slope if slope > 1 else ''}k{shift}"


def latex(label: Label) -> str:
    """Write the label for LaTeX's text mode."""
    return "".join(map(_write_latex_run, label)).replace("$$", "")


def latex_maths(label: Label) -> str:
    """Write the label for a place that is in maths mode already."""
    parts = (
        "".join(_write_latex_run(run)[1:-1] for run in runs)
        if is_maths
        else rf"\text{{{latex(tuple(runs))}}}"
        for is_maths, runs in groupby(label, lambda run: run.face in ("maths", "ket"))
    )
    return "".join(parts)


def _write_latex_run(run: Run) -> str:
    if run.face == "ket":  # the braces keep the signs inside it narrow
        return f"${_write_latex_signs(run.text.translate(_NARROW_SIGNS))}$"
    if run.face != "maths":
        # The braces keep a user's dollar sign, which ends in one, from joining the maths after it.
        text = latex_text(run.text).replace(r"\$", r"{\$}")
        return rf"\textbf{{{text}}}" if run.face == "bold" else text
    scripts = (
        f"{mark}{{{_write_latex_signs(s)}}}" for mark, s in (("_", run.sub), ("^", run.sup)) if s
    )
    return f"${_write_latex_signs(run.text)}{''.join(scripts)}$"


def _write_latex_signs(text: str) -> str:
    return "".join(
        rf"\mathcal{{{letter}}}" if (letter := script_letter(c)) else _LATEX_SIGNS.get(c, c)
        for c in text
    )
