import io
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from winratio import sensitivity, subgroups
from winratio._base import parallel
from winratio._render.latex import escaped
from winratio.plotting import plot_forest


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def texts(ax):
    return [each.get_text() for each in (*ax.get_yticklabels(), *ax.texts)]


@pytest.mark.parametrize("by", [["male", "sex"], ["sex", "male"]])
def test_each_column_keeps_its_own_labels(colon, colon_test, by):
    table = subgroups(colon_test, colon.eval("male = sex == 1"), "arm", by)
    assert [*map(str, table.loc["male"].index)] == ["False", "True"]
    assert [*map(repr, table.loc["sex"].index)] == ["0", "1"]


@pytest.mark.parametrize("has_index", [True, False])
def test_a_saved_table_draws_as_it_did(colon, colon_test, has_index):
    for table in (
        subgroups(colon_test, colon, "arm", "sex"),
        sensitivity(colon_test, colon, "arm", {"Primary": {}}),
    ):
        index = [*range(table.index.nlevels)] if has_index else None
        saved = pd.read_csv(io.StringIO(table.to_csv()), index_col=index)
        table.attrs.clear()  # A CSV file does not keep the names of the arms.
    assert texts(plot_forest(saved)) == texts(plot_forest(table))


def test_forests_on_shared_axes(colon, colon_test):
    wide = subgroups(colon_test, colon, "arm", "sex", alpha=0.001)
    _, (left, right, last) = pyplot.subplots(1, 3, sharex=True, sharey=True)
    plot_forest(wide, ax=left)
    plot_forest(subgroups(colon_test, colon, "arm", "sex", alpha=0.5), ax=right)
    low, high = left.get_xlim()
    assert low < wide["low"].min() < wide["high"].max() < high
    with pytest.raises(ValueError, match="sharey=False"):
        plot_forest(subgroups(colon_test, colon, "arm", "over_4_nodes"), ax=last)


def test_latex_spells_out_what_pdflatex_lacks():
    text = "\N{GREATER-THAN OR EQUAL TO}65 \N{GREEK SMALL LETTER BETA} m\N{SUPERSCRIPT TWO} Péron"
    assert escaped(text) == r"\ensuremath{\geq}65 \ensuremath{\beta} m\textsuperscript{2} Péron"


def test_parallel_config_gives_its_number_of_threads():
    meeting = threading.Barrier(2, timeout=20)
    with joblib.parallel_config(n_jobs=2):
        arrivals = parallel.Workers().run(
            lambda _: meeting.wait(), [(), ()], np.ones(2), "", 1, needs_threads=True
        )
        assert sorted(arrivals) == [0, 1]
