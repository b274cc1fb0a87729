"""Cross-validated log scores of mvrm and of mgcv: gaulss on mcycle, mvn on the penguins."""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mvrm
import numpy as np
import pandas as pd

from benchmarks.common import OUTPUT, Array, has_r_package, markdown_table, publish, run_r

PENGUIN_RESPONSES = ("bill_length_mm", "bill_depth_mm", "flipper_length_mm")


@dataclass(frozen=True)
class Contest:
    dataset: str
    formula: str
    family: str
    rivals: dict[str, list[str]]  # mgcv's formulas, by a label


CONTESTS = (
    Contest(
        "mcycle",
        "accel ~ sm(times, k=20) | sm(times, k=10)",
        "gaulss",
        {
            "gaulss": ["accel ~ s(times, k=20)", "~ s(times, k=10)"],
            "gaulss, adaptive mean": ["accel ~ s(times, k=20, bs='ad')", "~ s(times, k=10)"],
        },
    ),
    Contest(
        "penguins",
        f"{' + '.join(PENGUIN_RESPONSES)} ~ species + sex + sm(body_mass_g, k=10)",
        "mvn",
        {"mvn": [f"{response} ~ species + sex + s(body_mass_g, k=10)" for response in PENGUIN_RESPONSES]},
    ),
)


def mvrm_scores(formula: str, data: pd.DataFrame, seed: int) -> Array:
    scores = np.empty(len(data))
    for fold in np.unique(data["fold"]):
        held_out = (data["fold"] == fold).to_numpy()
        fit = mvrm.Model(formula, data[~held_out]).fit(seed=seed + int(fold), progress=False)
        scores[held_out] = fit.log_score(data[held_out])
    return scores


def mgcv_scores(family: str, formulas: list[str], data: pd.DataFrame) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as name:
        data.to_csv(Path(name) / "data.csv", index=False)
        run_r(Path(__file__).with_suffix(".R"), name, family, *formulas)
        return pd.read_csv(Path(name) / "scores.csv")


def compare(contest: Contest, folds: int, seed: int) -> Iterator[dict[str, str]]:
    data = mvrm.datasets.load(contest.dataset)
    data["fold"] = np.random.default_rng(seed).permutation(len(data)) % folds
    ours = mvrm_scores(contest.formula, data, seed)
    yield {"data": contest.dataset, "model": "mvrm", "log score per row": f"{ours.mean():.3f}"}
    for label, formulas in contest.rivals.items():
        scores = mgcv_scores(contest.family, formulas, data)
        for column, description in (("averaged", "posterior average"), ("plug_in", "plug-in")):
            lead = ours - scores[column]
            yield {
                "data": contest.dataset,
                "model": f"mgcv {label}, {description}",
                "log score per row": f"{scores[column].mean():.3f}",
                "mvrm minus mgcv": f"{lead.mean():+.3f} ± {lead.sem():.3f}",
            }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.comparisons.held_out", description=__doc__)
    parser.add_argument("--folds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=OUTPUT)
    arguments = parser.parse_args()
    if not 2 <= arguments.folds <= 50:
        parser.error("--folds must be from 2 to 50")
    if not has_r_package("mgcv"):
        parser.error("this comparison needs Rscript on the PATH, with the package mgcv")
    warnings.simplefilter("ignore", mvrm.ExtrapolationWarning)  # the extreme rows must be held out too
    publish(
        arguments.output / "held_out.md",
        "# Held-out log scores",
        f"{arguments.folds}-fold cross-validation; higher is better; ± one standard error over rows.",
        markdown_table(
            row for contest in CONTESTS for row in compare(contest, arguments.folds, arguments.seed)
        ),
    )


if __name__ == "__main__":
    main()
