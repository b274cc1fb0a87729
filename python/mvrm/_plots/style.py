"""Colours, type sizes and text. They are given to each artist, so the user's rcParams stay as they are."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.typing import ColorType

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#7F7F7F"
# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
BAND_ALPHA = 0.22
TITLE, LABEL, SMALL = 10.0, 9.0, 8.0  # points
LINE_HEIGHT = 0.16  # inches


def colors(count: int, start: int = 0) -> list[ColorType]:
    if count > len(PALETTE):
        return [colormaps["turbo"](float(at)) for at in np.linspace(0.05, 0.95, count)]
    return [PALETTE[(start + at) % len(PALETTE)] for at in range(count)]


def literal(size: float) -> dict[str, Any]:
    """Text properties under which a user's name is never read as mathtext or TeX."""
    return {"fontsize": size, "parse_math": False, "usetex": False}


def wrapped(text: str, width: int) -> str:
    """Lines of at most `width` characters, broken at spaces or, within a longer word, after punctuation."""
    lines = []
    for paragraph in text.split("\n"):
        lines.append("")
        for word in re.findall(r"\S+\s*|\s+", paragraph):
            fits = len(word.rstrip()) <= width
            for piece in [word] if fits else re.findall(rf".[^_.:/-]{{0,{width - 2}}}[_.:/-]?", word):
                if len((lines[-1] + piece).rstrip()) > width:
                    lines.append("")
                lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def text_width(texts: Iterable[str], size: float) -> float:
    """Of the widest line, in inches."""
    font = FontProperties(size=size)
    lines = {line for text in texts for line in text.splitlines() if line}
    widths = (text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] for line in lines)
    return max(widths, default=0.0) / 72


def text_height(texts: Iterable[str]) -> float:
    """Of the tallest text, in inches."""
    return LINE_HEIGHT * max((text.count("\n") + 1 for text in texts), default=0)


def decimal(value: float) -> str:
    """Two places, with a true minus sign and no negative zero."""
    return f"{value:z.2f}".replace("-", "\N{MINUS SIGN}")
