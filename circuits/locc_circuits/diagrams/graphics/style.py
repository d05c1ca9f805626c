"""The look that every figure shares: colours, REVTeX widths and font sizes. Imports nothing heavy.

The colours are from Paul Tol's high-contrast and muted schemes, which stay apart under the common
kinds of colour blindness. The first three also differ in lightness, for greyscale print. Colour
is never the only cue: pair it with a label, a marker, a dash pattern or a hatch.
"""

POINTS_PER_INCH = 72.0

# REVTeX 4.2's \columnwidth, \textwidth and \textheight are 246, 510 and 672 TeX points.
_TEX_POINT = POINTS_PER_INCH / 72.27
COLUMN_WIDTHS = {1: 246 * _TEX_POINT, 2: 510 * _TEX_POINT}
"""The width in points of a figure that spans one or two columns."""
PAGE_HEIGHT = 672 * _TEX_POINT
FLOAT_HEIGHTS = {1: PAGE_HEIGHT - 115, 2: PAGE_HEIGHT - 70}
"""The height that a float has for its figure, above the longest of the ready captions."""

FONT_SIZE = 8.0
SMALL_FONT_SIZE = 7.0
"""The least size of any text. Only subscripts and superscripts are smaller, as in print."""

INK = "#1A1A1A"
MUTED = "#666666"
FAINT = "#BBBBBB"
PAPER = "#FFFFFF"
ALERT = "#CC3311"

PALETTE = (
    "#004488",
    "#BB5566",
    "#DDAA33",
    "#117733",
    "#88CCEE",
    "#882255",
    "#44AA99",
    "#999933",
    "#AA4499",
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">")
"""One matplotlib marker for each colour of `PALETTE`."""


def float_height(width: float) -> float:
    """Return the height that a figure of this width may have in a float."""
    return FLOAT_HEIGHTS[1 if width <= COLUMN_WIDTHS[1] + 0.01 else 2]


def series_colour(index: int) -> str:
    """Return the colour of the `index`-th curve or outcome."""
    return PALETTE[index % len(PALETTE)]


def party_colour(party: str) -> str:
    """Return the colour of party `A`, `B`, ..."""
    return series_colour(ord(party) - ord("A"))


def blend(colour: str, other: str, share: float) -> str:
    """Mix `share` of `colour` with the rest of `other`, so that no figure needs transparency."""
    pairs = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(share * x + (1 - share) * y) for x, y in pairs).hex().upper()


def tint(colour: str, strength: float = 0.2) -> str:
    """Return a paler colour, on which dark text can be read."""
    return blend(colour, PAPER, strength)


def party_ink(party: str) -> str:
    """Return the party's colour, dark enough for text."""
    return blend(party_colour(party), "#000000", 0.72)


def figure_size(columns: int = 1, aspect: float = 0.68) -> tuple[float, float]:
    """Return a `figsize` in inches for one or two columns. `aspect` is height over width."""
    width = COLUMN_WIDTHS[columns] / POINTS_PER_INCH
    return width, width * aspect


RC_PARAMS: dict[str, object] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": FONT_SIZE,
    "axes.titlesize": FONT_SIZE,
    "axes.labelsize": FONT_SIZE,
    "xtick.labelsize": SMALL_FONT_SIZE,
    "ytick.labelsize": SMALL_FONT_SIZE,
    "legend.fontsize": SMALL_FONT_SIZE,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "locc-circuits",  # the same bytes on every run
    "savefig.dpi": 300,
}
"""For `matplotlib.rc_context`, around both the making and the saving of a figure."""
