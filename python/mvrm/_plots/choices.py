"""Which responses, terms and rows a figure shows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mvrm._arrays import Flags
from mvrm._design import Design, Part, Term
from mvrm._names import shown, suggestion
from mvrm._results.arguments import some_of

MAX_POINTS = 3000


def chosen_responses(design: Design, responses: object) -> list[int]:
    if responses is None:
        return list(range(len(design.responses)))
    names = some_of("responses", responses, design.responses)
    if not names:
        raise ValueError("responses must name at least one response.")
    return [design.responses.index(name) for name in names]


def chosen_terms(
    design: Design, terms: object, part: str | None, responses: list[int]
) -> list[tuple[Part, int]]:
    """Each term as its part and its position there, mean terms first. A name takes all that it fits."""
    parts = [design.mean, design.variance] if part is None else [design.part(part)]
    kind = "term" if part is None else f"{part} term"
    names = None if terms is None else _term_names(terms)
    for name in names or ():
        if not any(own.matching(name) for own in parts):
            known = dict.fromkeys(term.name for own in parts for term in own.terms)
            raise ValueError(f"The model has no {kind} {shown(name)}. {suggestion(name, known)}")
    chosen = []
    for own in parts:
        position = {term: at for at, term in enumerate(own.terms)}
        wanted: Iterable[Term] = own.terms if names is None else (t for n in names for t in own.matching(n))
        chosen += [(own, position[term]) for term in dict.fromkeys(wanted)]
    chosen = [(own, at) for own, at in chosen if own.available[responses, at].any()]
    if not chosen:
        raise ValueError(
            f"There is nothing to plot: these responses have no {'such ' if names else ''}{kind}s."
        )
    return chosen


def _term_names(terms: object) -> list[str]:
    names = list(terms) if isinstance(terms, Iterable) and not isinstance(terms, str) else [terms]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"terms must be a name or a list of names, not {terms!r}.")
    if not names:
        raise ValueError("terms must name at least one term.")
    return [str(name) for name in names]


def drawn_rows(design: Design) -> Flags:
    """Every training row, or a fixed random sample: a regular stride would alias with periodic data."""
    drawn = np.zeros(design.n_rows, dtype=bool)
    drawn[np.random.default_rng(0).permutation(design.n_rows)[:MAX_POINTS]] = True
    return drawn


def on_rows(design: Design, rows: Flags) -> Design:
    return replace(design, training=design.training.take(rows))


def sample_note(rows: Flags) -> str:
    return "" if rows.all() else f" ({rows.sum():,} of {len(rows):,} rows)"


def require_pairs(design: Design, figure: str) -> None:
    if len(design.responses) < 2:
        raise ValueError(f"{figure} needs at least two responses; this model has one.")
