"""Ordinary inputs that once gave a wrong number, or an internal error."""

import numpy as np
import pandas as pd
import pytest

import winratio as w

RNG = np.random.default_rng(0)
TRIAL = pd.DataFrame({"arm": np.arange(200) % 2, "x": RNG.integers(0, 90, 200), "end": 400})
BLANK = TRIAL.assign(x=TRIAL["x"].mask(TRIAL.index % 5 == 0))
STAYS = w.WinRatioTest([w.RecurrentEvents("stays", follow_up="end")])


@pytest.mark.parametrize("dtype", ["int32", "int64", "Int32", "float64"])
def test_a_missing_integer_of_r_is_missing(dtype):
    test = w.WinRatioTest(["x"])
    with pytest.warns(w.WinRatioWarning, match="R's missing integer"):
        found = test.fit(BLANK.fillna(-(2**31)).astype({"x": dtype}), "arm")
    assert found.estimate == test.fit(BLANK, "arm").estimate


def test_gaps_in_lists_warn_and_the_advice_works():
    table = TRIAL.assign(stays=list(RNG.integers(1, 130, (200, 3))))
    with pytest.warns(w.WinRatioWarning, match="gaps between events"):
        STAYS.fit(table.assign(stays=[each[: k % 4] for k, each in table["stays"].items()]), "arm")
    STAYS.fit(
        table.assign(stays=[each[: k % 4].cumsum() for k, each in table["stays"].items()]), "arm"
    )


@pytest.mark.parametrize("kind", [tuple, np.array, lambda days: pd.Series(days, dtype=float)])
def test_the_checksum_does_not_depend_on_the_kind_of_list(kind):
    def checksum(kind):
        stays = pd.Series([kind([1.0, 2.0][: k % 3]) for k in range(200)], dtype=object)
        return STAYS.fit(TRIAL.assign(stays=stays), "arm")._analysis.checksum().digest

    assert checksum(kind) == checksum(list)


def test_copies_of_imputed_tables_in_any_order_are_the_same_imputations():
    tables = w.impute(BLANK, "x", by="arm", bounds=(0, 90), n_imputations=5, random_state=0)

    def adjusted(others):
        rows = {"plain": {}, "margin": {"X": others, "endpoints": [w.Continuous("x", margin=9)]}}
        return w.simultaneous(w.WinRatioTest(["x"]), tables, "arm", rows)[
            "adjusted_pvalue"
        ].tolist()

    assert adjusted([each.copy() for each in tables[::-1]]) == pytest.approx(adjusted(tables))


def test_draws_do_not_hide_the_round_off_of_32_bit_floats():
    after, before = (RNG.uniform(20, 90, 200).round(1).astype("float32") for _ in range(2))
    table = TRIAL.assign(x=pd.Series(after - before).mask(TRIAL.index % 5 == 0))
    tables = w.impute(table, "x", by="arm", n_imputations=2, random_state=0)
    with pytest.warns(w.WinRatioWarning, match="round-off"):
        w.WinRatioTest([w.Continuous("x", margin=5)]).fit(tables, "arm")


def test_a_blank_heading_and_a_table_too_large_for_word(monkeypatch):
    table = pd.DataFrame([[41, 43]], columns=pd.array([1, None], dtype="Int64"))
    monkeypatch.setattr("winratio._reporting.report.MAX_CELLS", 1)
    with pytest.warns(w.WinRatioWarning, match="a Word file may have"):
        assert "43" in w.report(table).as_text()


def test_a_write_that_fails_names_the_users_file(tmp_path, monkeypatch):
    def refuse(name, *_):
        raise PermissionError(13, "Permission denied", name)

    document = w.report("Text")
    monkeypatch.setattr("os.open", refuse)
    with pytest.raises(PermissionError, match=r"mine\.docx"):
        document.to_docx(tmp_path / "mine.docx")


@pytest.mark.parametrize("seed", range(5))
def test_rare_events_in_any_order_are_not_taken_for_gaps(seed):
    rng, table = np.random.default_rng(seed), pd.concat([TRIAL] * 10, ignore_index=True)
    stays = [rng.integers(1, 400, count).tolist() for count in rng.poisson(0.15, 2000)]
    found, in_order = (
        STAYS.fit(table.assign(stays=lists), "arm") for lists in (stays, list(map(sorted, stays)))
    )
    assert found.estimate == in_order.estimate
