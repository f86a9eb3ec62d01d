"""seaborn, set up once: colours that colour-blind readers can tell apart, and plain text."""

import warnings

import matplotlib as mpl
import seaborn as sns

INK, MUTED, RULE, PAPER = "#22282f", "#69727d", "#c3c9d0", "#f3f4f6"
# Okabe and Ito's colours.
BLUE, ORANGE, GREEN, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"
VERMILION = "#d55e00"
DISTINCT = (BLUE, ORANGE, GREEN, PINK, SKY, INK)
FAILED, MISSING, ZERO = VERMILION, "#8b939c", "#f6e7b4"
#: For points without a value. The first reason is hatched, and has no colour.
GAP_COLOURS = ("#00000000", "#c9b6c9", "#a9a39a", "#e9d5c8", "#7d7468")
CLASS_COLOURS = (BLUE, "#f2c744", SKY, INK, "#d9dde2", PINK, MISSING)
SEQUENTIAL = mpl.colors.ListedColormap(sns.color_palette("mako_r", 256)[12:-16])


def ordered_colours(amount: int) -> list[tuple[float, float, float, float]]:
    """Light to dark, for lines whose values have an order."""
    return [SEQUENTIAL(0.18 + 0.78 * n / max(amount - 1, 1)) for n in range(amount)]


mpl.rcdefaults()  # a user's matplotlibrc must not move what is laid out by hand
sns.set_theme(
    context="paper",
    style="ticks",
    palette=DISTINCT,
    font="DejaVu Sans",
    rc={
        "text.parse_math": False,  # a label such as $a_b^$ is text
        "text.color": INK,
        "font.size": 9,
        "axes.labelsize": 9.5,
        "axes.titlesize": 9,
        "axes.titley": 1.0,
        "axes.titlepad": 5,
        "axes.labelcolor": INK,
        "axes.edgecolor": MUTED,
        "axes.linewidth": 0.7,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "legend.fontsize": 8.5,
        "legend.title_fontsize": 8.5,
        "legend.frameon": False,
        "lines.linewidth": 1.6,
        "hatch.linewidth": 0.5,
        "hatch.color": RULE,
        **{f"{axis}tick.labelsize": 8.5 for axis in "xy"},
        **{f"{axis}tick.color": MUTED for axis in "xy"},
        **{f"{axis}tick.labelcolor": INK for axis in "xy"},
        **{f"{axis}tick.major.size": 3 for axis in "xy"},
        **{f"{axis}tick.major.width": 0.7 for axis in "xy"},
    },
)
warnings.filterwarnings("once", "Glyph .* missing from font")
