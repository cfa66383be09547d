"""Summaries as Word tables."""

import sys

import docx
import pytest

from winratio import Continuous, WinRatioTest, WinRegression
from winratio.datasets import make_heart_failure_trial

NAME = "<w:b/> & ≥5 {x} =1+1"
TRIAL = make_heart_failure_trial(300, random_state=0)
ENDPOINTS = [Continuous("kccq", name=f"{NAME}\x07")]


@pytest.mark.parametrize(
    "fit",
    [
        lambda: WinRatioTest(ENDPOINTS).fit(TRIAL, "arm"),
        lambda: WinRegression(ENDPOINTS, covariates=["arm"]).fit(TRIAL),
    ],
)
def test_the_document_has_every_cell_as_text(fit, tmp_path):
    summary = fit().summary()
    summary.to_docx(tmp_path / "report.docx")
    document = docx.Document(str(tmp_path / "report.docx"))
    found = [[[cell.text for cell in row.cells] for row in each.rows] for each in document.tables]
    assert found == [table.lines for table in summary.tables]
    assert NAME in str(found)
    assert document.paragraphs[0].text == summary.title


def test_without_the_extra_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match="pip install python-docx"):
        WinRatioTest(ENDPOINTS).fit(TRIAL, "arm").summary().to_docx(tmp_path / "report.docx")
