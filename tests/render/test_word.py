"""Summaries as Word tables."""

import sys
from datetime import UTC, datetime, timedelta
from unittest import mock

import docx
import numpy as np
import pandas as pd
import pytest

from winratio import Continuous, WinRatioTest, WinRegression, report
from winratio.datasets import make_heart_failure_trial
from winratio.plotting import plot_flow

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
    summary = fit().summary(full=True)
    summary.to_docx(tmp_path / "report.docx")
    document = docx.Document(str(tmp_path / "report.docx"))
    found = [[[cell.text for cell in row.cells] for row in each.rows] for each in document.tables]
    lines = [table.lines for table in summary.tables]
    assert str(found).replace("\u2212", "-") == str(lines)
    assert NAME in str(found)
    assert document.paragraphs[0].text == summary.title


def test_without_the_extra_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match="pip install python-docx"):
        WinRatioTest(ENDPOINTS).fit(TRIAL, "arm").summary(full=True).to_docx(
            tmp_path / "report.docx"
        )


def a_summary():
    return (
        WinRatioTest(["x"])
        .fit(pd.DataFrame({"x": np.arange(200.0)}), np.arange(200) % 2)
        .summary(full=True)
    )


@pytest.mark.parametrize("failing", ["docx.document.Document.save", "os.fsync"])
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, failing):
    path = tmp_path / "report.docx"
    path.write_bytes(b"the old report")
    with (
        mock.patch(failing, side_effect=OSError("No space left")),
        pytest.raises(OSError, match="No space"),
    ):
        a_summary().to_docx(path)
    assert path.read_bytes() == b"the old report"
    assert list(tmp_path.iterdir()) == [path]


def test_the_file_has_todays_date_and_repeats_its_header_rows(tmp_path):
    a_summary().to_docx(tmp_path / "report.docx")
    document = docx.Document(tmp_path / "report.docx")
    assert abs(datetime.now(UTC) - document.core_properties.created) < timedelta(hours=1)
    assert "w:tblHeader" in document.tables[1].rows[0]._tr.xml


def test_what_is_written_into_the_xml_reads_back(tmp_path):
    results = WinRatioTest(ENDPOINTS).fit(TRIAL, "arm")
    report({"Flow": plot_flow(results), "Fit": results}, header=NAME).to_docx(tmp_path / "a.docx")
    document = docx.Document(tmp_path / "a.docx")
    [section], table = document.sections, document.tables[0]
    assert section.header.paragraphs[0].text == NAME
    fields = section.footer._element.xpath(".//w:instrText/text()")
    assert (section.footer.paragraphs[0].text, fields) == ("Page 1 of 1", [" PAGE ", " NUMPAGES "])
    assert document.element.xpath("//w:instrText/text()")[:2] == [
        r" SEQ Figure \* ARABIC ",
        r" SEQ Table \* ARABIC ",
    ]
    assert document.inline_shapes[0]._inline.docPr.get("descr") == "Flow"
    assert "Theme" not in document.styles["Heading 1"].element.xml
    assert table.cell(1, 1).paragraphs[0].style.name == "Table Text"
    assert len(table._tbl.xpath(".//w:cantSplit")) == len(table.rows)
    assert len(table.cell(0, 0)._tc.xpath(".//w:tcBorders/*")) == 2


def test_more_cells_than_memory_holds_are_refused_before_any_is_written(monkeypatch, tmp_path):
    monkeypatch.setattr("winratio._render.word.MAX_CELLS", 10)
    with pytest.raises(ValueError, match="these tables have 12"):
        report(pd.DataFrame(np.ones((3, 3)))).to_docx(tmp_path / "a.docx")
    assert not list(tmp_path.iterdir())
