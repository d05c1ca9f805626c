"""Measuring labels, and breaking them into pieces that each need one font.

A layout serves both the STIX fonts that come with matplotlib and a document's Computer Modern,
so every label is given the wider of its two widths.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from locc_circuits.diagrams.graphics.style import SMALL_FONT_SIZE
from locc_circuits.notation import Label, Run, join_labels, script_letter, words

_SCRIPT_SCALE = 0.72
_STIX = {"roman": "STIXGeneral", "italic": "STIXGeneralItalic", "bold": "STIXGeneralBol"}
_FALLBACKS = ("STIXGeneral", "DejaVuSans")
_COMPUTER_MODERN = {"roman": "cmr10", "italic": "cmmi10", "bold": "cmb10"}

# Widths in ems, with the space that TeX puts round operators and relations.
_TEX_MATHS = {"=": 1.34, "≠": 1.34, "→": 1.56, "←": 1.56, "≥": 1.34, "+": 1.23, "−": 1.23}
_TEX_MATHS |= {",": 0.45, ";": 0.45, "…": 1.35, "√": 0.84, "|": 0.28, "⟩": 0.39, "′": 0.32}
_TEX_SIGN = 0.78
"""A minus that nothing stands before has no space round it."""
_TEX_IN_KETS = {"|": 0.3, "⟩": 0.41, "+": 0.8, "−": 0.8}
_TEX_ITALIC_CORRECTION = 0.07
_TEX_SCRIPT_CAPITAL = {"M": 1.2}
_TEX_OTHER = 1.25


class TextPiece(NamedTuple):
    """Text in one font, `x` right of the label's start and `rise` above its baseline."""

    text: str
    font: Path
    size: float
    x: float
    rise: float


def _font_file(font: str) -> Path:
    from matplotlib import get_data_path

    return Path(get_data_path(), "fonts", "ttf", f"{font}.ttf")


@cache
def _measure_character(font: str, character: str) -> float | None:
    """Return a character's width in ems, or None if the font lacks it."""
    from matplotlib.font_manager import get_font

    face = get_font(_font_file(font))
    if not face.get_char_index(ord(character)):
        return None
    face.set_size(100, 72)
    return float(face.load_char(ord(character)).linearHoriAdvance) / 65536 / 100


def _choose_style(character: str, face: str) -> str:
    if face != "maths":
        return "roman" if face == "ket" else face
    return "italic" if character.isalpha() and not script_letter(character) else "roman"


def _find_glyphs(text: str, face: str) -> Iterator[tuple[str, str, float]]:
    """Yield each character with its font and width, or its code point if no font has it."""
    for character in text:
        for font in (_STIX[_choose_style(character, face)], *_FALLBACKS):
            if (advance := _measure_character(font, character)) is not None:
                yield character, font, advance
                break
        else:
            yield from _find_glyphs(f"[U+{ord(character):04X}]", "roman")


@lru_cache(maxsize=4096)
def set_in_stix(label: Label, size: float) -> tuple[tuple[TextPiece, ...], float]:
    """Set the label in the STIX fonts, and return its pieces and its width."""
    found: list[TextPiece] = []

    def put(text: str, face: str, scale: float, x: float, rise: float) -> float:
        for font, same_font in groupby(_find_glyphs(text, face), key=lambda glyph: glyph[1]):
            characters, _, advances = zip(*same_font, strict=True)
            found.append(
                TextPiece("".join(characters), _font_file(font), size * scale, x, size * rise)
            )
            x += size * scale * sum(advances)
        return x

    x = 0.0
    for run in label:
        x = put(_add_spaces(run), run.face, 1, x, 0)
        if run.sub or run.sup:
            below = put(run.sub, "maths", _SCRIPT_SCALE, x, -0.24 if run.sup else -0.17)
            rise = 0.1 if run.sup == "′" else 0.4
            scale = 1 if run.sup == "′" else _SCRIPT_SCALE
            x = max(below, put(run.sup, "maths", scale, x + 0.07 * size, rise)) + 0.03 * size
    return tuple(found), x


def _add_spaces(run: Run) -> str:
    """Write maths with the spaces that TeX would add."""
    if run.face != "maths":
        return run.text
    spaces = {sign: f" {sign} " for sign in "=≠→←≥+"} | {",": ",\u2009", ";": "; "}
    return run.text.translate(str.maketrans(spaces))


def _tex_width(text: str, face: str, size: float, *, is_script: bool = False) -> float:
    total = 0.0
    for position, character in enumerate(text):
        style = _choose_style(character, face)
        if character == "−" and position == 0:
            total += _TEX_SIGN
        elif face == "maths" and (letter := script_letter(character)):
            total += _TEX_SCRIPT_CAPITAL.get(letter, 0.85)
        elif face == "maths" and character in _TEX_MATHS:
            total += min(_TEX_MATHS[character], 0.78) if is_script else _TEX_MATHS[character]
        elif character in _TEX_IN_KETS:
            total += _TEX_IN_KETS[character]
        elif character.isascii() and (character.isalnum() or character in " .,:;()[]/-"):
            advance = _measure_character(_COMPUTER_MODERN[style], character) or 0.34
            total += 1.16 * advance if style == "bold" else advance
            total += _TEX_ITALIC_CORRECTION if style == "italic" else 0
        else:
            total += max(
                0.78, _TEX_OTHER * sum(glyph[2] for glyph in _find_glyphs(character, face))
            )
    # Computer Modern is drawn wider at small sizes: by 6% at 8 pt, 14% at 7 pt and 36% at 5 pt.
    return total * (0.68 * size + 3.3)


@lru_cache(maxsize=4096)
def measure_label(label: Label, size: float = SMALL_FONT_SIZE) -> float:
    """Return the room that the label needs, in points, in any format."""
    in_tex = 0.0
    for run in label:
        in_tex += _tex_width(run.text, run.face, size)
        if run.sub or run.sup:
            scripts = (_tex_width(s, "maths", size - 2, is_script=True) for s in (run.sub, run.sup))
            in_tex += max(scripts) + 0.5
    return max(in_tex, set_in_stix(label, size)[1])


def widest(labels: Sequence[Label], size: float = SMALL_FONT_SIZE) -> float:
    return max((measure_label(label, size) for label in labels), default=0.0)


def fit_label(label: Label, room: float, size: float = SMALL_FONT_SIZE) -> Label:
    """Return the label, cut short with an ellipsis if it is wider than `room`."""
    if measure_label(label, size) <= room:
        return label
    runs = list(label)
    while runs and measure_label((*runs, Run("…")), size) > room:
        last = runs.pop()
        if last.face != "maths" and len(last.text) > 1:
            runs.append(Run(last.text[:-1], last.face))
    return (*runs, Run("…"))


def wrap_labels(
    items: Sequence[Label], room: float, max_lines: int, separator: str = ", "
) -> list[Label]:
    """Set the items in at most `max_lines` lines, and count at the end those that do not fit."""
    lines: list[list[Label]] = [[]]
    end = words(separator.rstrip())
    for count, item in enumerate(items, start=1):
        after = end if count < len(items) else ()
        if lines[-1] and measure_label(join_labels([*lines[-1], item], separator) + after) > room:
            if len(lines) == max_lines:
                break
            lines.append([])
        lines[-1].append(fit_label(item, room - measure_label(after)))
    if sum(map(len, lines)) < len(items):
        while True:
            more = words(f"{len(items) - sum(map(len, lines))} more")
            if not lines[-1] or measure_label(join_labels([*lines[-1], more], separator)) <= room:
                break
            lines[-1].pop()
        lines[-1].append(more)
    return [join_labels(line, separator) + (() if line is lines[-1] else end) for line in lines]
