"""Where a Word file goes, and tables whose storage must not show."""

import io
import os
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

from winratio import RecurrentEvents, WinRatioTest, report

DOCUMENT = report("A paragraph.")
TRIAL = pd.DataFrame({"arm": [0, 1] * 50, "y": np.random.default_rng(0).normal(size=100).round(2)})
on_posix = pytest.mark.skipif(os.name != "posix", reason="It needs pipes and modes.")


def test_a_file_that_takes_a_part_at_a_time():
    class Slow(io.BytesIO):
        def write(self, content):
            return super().write(content[:1000])

    DOCUMENT.to_docx(file := Slow())
    assert zipfile.ZipFile(file).testzip() is None


@on_posix
def test_a_pipe_stays_one(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as reader:
        DOCUMENT.to_docx(path)
        assert zipfile.is_zipfile(io.BytesIO(reader.read()))
    assert path.is_fifo()


@on_posix
def test_the_draft_is_as_closed_as_the_file(tmp_path, monkeypatch):
    modes, path = [], tmp_path / "closed.docx"
    path.touch(0o600)
    monkeypatch.setattr(os, "fsync", lambda file: modes.append(os.fstat(file).st_mode & 0o777))
    DOCUMENT.to_docx(path)
    assert modes == [0o600]


def test_joiners_stay_in_a_label():
    word = "\u067e\u0631\u0633\u0634\u200c\u0646\u0627\u0645\u0647"
    assert word in report(WinRatioTest(["y"]).fit(TRIAL, "arm"), labels={"y": word}).as_text()


def test_a_table_reads_alike_in_any_storage(monkeypatch):
    table = pd.DataFrame({"Treated": [61.5, 27.25], "Control": [62.25, None]})
    monkeypatch.delattr(pl.DataFrame, "to_pandas")  # It needs pyarrow.
    others = [
        table.astype("double[pyarrow]"),
        table.convert_dtypes(),
        pl.DataFrame(table.to_dict("list")),
    ]
    assert {report(each).as_text() for each in others} == {report(table).as_text()}


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float[pyarrow]"])
def test_the_checksum_of_short_floats(dtype):
    one, other = (WinRatioTest(["y"]).fit(X, "arm") for X in (TRIAL, TRIAL.astype({"y": dtype})))
    assert one._analysis.checksum() == other._analysis.checksum()


def test_the_checksum_is_that_of_the_lists_at_the_fit():
    X = TRIAL.assign(stays=[[1] * int(y > 0) for y in TRIAL["y"]], end=9)
    one, other = (
        WinRatioTest([RecurrentEvents("stays", follow_up="end")]).fit(X, "arm") for _ in "ab"
    )
    expected = one._analysis.checksum()
    X.at[0, "stays"].append(5)
    assert other._analysis.checksum() == expected
