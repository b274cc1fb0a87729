"""The data sets that come with the package."""

import mvrm
import pytest


@pytest.mark.parametrize(
    ("name", "shape", "author"),
    [("marks", (88, 5), "Mardia"), ("mcycle", (133, 2), "Silverman"), ("penguins", (333, 8), "Gorman")],
)
def test_each_is_complete_and_credited(name, shape, author):
    data = mvrm.datasets.load(name)
    assert data.dropna().shape == shape
    assert author in data.attrs["source"]
    assert name in mvrm.datasets.names()


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'penguins'"):
        mvrm.datasets.load("pinguins")
