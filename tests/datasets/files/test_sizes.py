"""Small files that stand for more cells than the limit are refused before they are unpacked."""

import gzip
import zipfile
from pathlib import Path

import pytest

import drofolio

FAR = b'<row r="1000000"><c t="n" r="QH1000000"><v>1</v></c></row>'
REPEATED = (
    b'<table:table table:name="s"><table:table-row table:number-rows-repeated="1000000">'
    b'<table:table-cell table:number-columns-repeated="450" office:value-type="float" '
    b'office:value="1"/></table:table-row></table:table>'
)


@pytest.mark.parametrize(
    ("member", "cells"), [("xl/worksheets/sheet1.xml", FAR), ("content.xml", REPEATED)]
)
def test_a_workbook_of_450_million_cells(member, cells):
    with zipfile.ZipFile("book", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr(member, cells)
    with pytest.raises(drofolio.InputError, match="row 1,000,000 and column 450"):
        drofolio.read_returns("book")


def test_a_gzip_file_of_500_million_cells():
    rows = gzip.compress((b"2020-01-31" + b",1" * 5000 + b"\n") * 1000, 1)
    Path("wide.csv.gz").write_bytes(rows * 100)
    with pytest.raises(drofolio.InputError, match="limit is 400,000,000"):
        drofolio.read_returns("wide.csv.gz")
