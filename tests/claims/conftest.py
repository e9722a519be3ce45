import io
from pathlib import Path

import openpyxl
import pytest

from bayesloss.claims import datasets, read_claims


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """No test may reach the real host or the user's cache."""
    monkeypatch.setattr(datasets, "_URL", "no-download-in-tests")
    monkeypatch.setattr(datasets, "_cache", lambda: tmp_path / "cache")
    monkeypatch.delenv("BAYESLOSS_DATA", raising=False)


@pytest.fixture
def read():
    """Read text, with / for a line end unless it has its own, or bytes, as a file."""

    def read(content, **options):
        if isinstance(content, str):
            content = (content if "\n" in content else content.replace("/", "\n")).encode()
        return read_claims(io.BytesIO(content), **options)

    return read


@pytest.fixture
def samples():
    """A folder of small files. The claims in them are made up."""
    return Path(__file__).parent / "files"


@pytest.fixture
def xlsx():
    """The bytes of a workbook. A pair is a value with its number format, and `merge` names areas."""

    def xlsx(merge="", hide="", **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
                for i, cell in enumerate(row, 1):
                    if isinstance(cell, tuple):
                        sheet.cell(sheet.max_row, i).number_format = cell[1]
            for area in merge.split():
                sheet.merge_cells(area)
            sheet.sheet_state = "hidden" if title == hide else "visible"
        book.save(data := io.BytesIO())
        return data.getvalue()

    return xlsx
