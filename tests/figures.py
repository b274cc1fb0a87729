"""Reading back what a figure shows."""

import re

import numpy as np
from matplotlib.text import Text


def unwrapped(text):
    return re.sub(r"\s", "", text)


def texts(figure):
    """Every visible piece of text, once the figure is laid out."""
    figure.draw_without_rendering()
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def words(figure):
    return " | ".join(" ".join(text.get_text().split()) for text in texts(figure))


def curves(axes):
    return [line.get_xydata() for line in axes.lines if line.get_linestyle() == "-"]


def points(axes):
    """Those that are drawn: a missing response leaves a NaN."""
    found = np.concatenate([line.get_xydata() for line in axes.lines if line.get_linestyle() == "None"])
    return found[np.isfinite(found).all(axis=1)]


def cells(axes):
    return np.ma.filled(axes.images[0].get_array(), np.nan)


def tick_names(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def overhang(figure):
    """How far anything sticks out of the figure, in inches."""
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    return max(-box.x0, -box.y0, box.x1 - figure.get_figwidth(), box.y1 - figure.get_figheight())
