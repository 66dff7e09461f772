"""Every way of saving one table gives that table, or an error that says what is unclear."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import daily_prices, monthly

from drofolio import InputError, read_returns
from drofolio.datasets.files import capacity

CLEAN = monthly(40, 3).set_axis(["Crédit", "Müller €", "NA"], axis=1)
CLEAN.iloc[:3, 1] = np.nan


def csv(frame=CLEAN, **options):
    return frame.to_csv(**options).encode()


def dated(form, frame=CLEAN):
    return csv(frame.set_axis(frame.index.strftime(form)))


def written(form):
    return csv(CLEAN.map(lambda value: "" if np.isnan(value) else form(value)))


def long(frame=CLEAN):
    return (
        frame.rename_axis(columns="Ticker").stack(future_stack=True).rename("value").reset_index()
    )


def xlsx(**sheets):
    sink = io.BytesIO()
    with pd.ExcelWriter(sink) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, startrow=2, startcol=1)
    return sink.getvalue()


def zipped(**members):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return sink.getvalue()


def read(content, **settings):
    Path("saved.dat").write_bytes(content)
    return read_returns("saved.dat", **settings)


def assert_reads_as(frame, expected):
    assert list(frame.columns) == list(expected.columns)
    assert list(frame.index.date) == list(expected.index.date)
    np.testing.assert_allclose(frame, expected, atol=1e-12)


FORMS = {
    "plain": csv,
    "bom": lambda: b"\xef\xbb\xbf" + csv(),
    "utf-16": lambda: CLEAN.to_csv(sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda: CLEAN.to_csv().encode("utf-16-le"),
    "cp1252": lambda: CLEAN.to_csv().encode("cp1252"),
    "old mac line ends": lambda: csv(lineterminator="\r"),
    "decimal commas": lambda: csv(sep=";", decimal=","),
    "quoted decimal commas": lambda: csv(decimal=","),
    "bare percent": lambda: csv(100 * CLEAN),
    "percent signs": lambda: written(lambda value: f"{value:.2%}"),
    "accounting": lambda: written(lambda v: f"({-v:.2%})" if v < 0 else f" {v:.2%} "),
    "true minus": lambda: written(lambda value: str(value).replace("-", "−")),
    "titles and footers": lambda: (
        b"Returns, net\nAs of,2003-05-01\n\n" + csv() + b"\nSource: us\nMean,1,2,3\n"
    ),
    "blank rows and columns": lambda: csv().replace(b"\n", b",,\n,,,,,\n"),
    "upper-case header": lambda: csv(CLEAN.rename_axis("DATE")),
    "no date header": lambda: csv(CLEAN.rename_axis(None)),
    "row numbers": lambda: csv(CLEAN.reset_index()),
    "date last": lambda: csv(CLEAN.assign(when=CLEAN.index), index=False),
    "newest first": lambda: csv(CLEAN[::-1]),
    "NA": lambda: csv(na_rep="NA"),
    "#N/A": lambda: csv(na_rep="#N/A"),
    "excel dates": lambda: csv(CLEAN.set_axis((CLEAN.index - pd.Timestamp("1899-12-30")).days)),
    "time zones": lambda: csv(CLEAN.tz_localize("Asia/Tokyo")),
    "long": lambda: csv(long(), index=False),
    "long, asset first": lambda: csv(long()[["Ticker", "Date", "value"]], index=False),
    "xlsx": lambda: xlsx(notes=pd.DataFrame({"a": ["read me"]}), data=CLEAN),
    "parquet": lambda: CLEAN.to_parquet(),
    "long parquet": lambda: long().to_parquet(),
    "zip": lambda: zipped(**{"a.csv": csv()}),
} | {
    form: lambda form=form: dated(form)
    for form in (
        *(
            "%Y%m",
            "%Y%m%d",
            "%Y-%m",
            "%Y-%m-01",
            "%Y/%m/%d",
            "%m/%Y",
            "%YM%m",
            "%d/%m/%Y",
            "%m/%d/%Y",
        ),
        *(
            "%d.%m.%y",
            "%b %Y",
            "%b-%y",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%a, %d %B %Y",
            "%Y-%m-%dT23:00:00Z",
        ),
    )
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(form):
    assert_reads_as(read(FORMS[form]()), CLEAN)


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN[::-1],
        CLEAN.reset_index(),
        CLEAN.to_period("M"),
        CLEAN.tz_localize("America/New_York"),
        CLEAN.astype("Float64"),
        CLEAN.astype(object),
        long().set_index(["Date", "Ticker"])["value"],
    ],
)
def test_dataframes_are_read_alike(frame):
    assert_reads_as(read_returns(frame), CLEAN)


def price_forms(prices):
    download = pd.concat(
        {"Adj Close": prices, "Close": prices + 1, "Volume": prices * 0 + 7}, axis=1
    )
    download.columns.names = ["Price", "Ticker"]
    grouped = (1000 * prices).map("{:,.4f}".format)
    return {
        "plain": csv(prices),
        "yfinance": csv(download),
        "yfinance by ticker": csv(download.swaplevel(axis=1)),
        "yfinance parquet": download.to_parquet(),
        "yfinance xlsx": xlsx(prices=download),
        "yfinance long": csv(download.stack(future_stack=True)),
        "thousands": csv("$" + grouped),
        "european": csv(grouped.map(lambda s: s.translate(str.maketrans(",.", ".,"))), sep=";"),
        "day first, newest first": dated("%d/%m/%Y", prices[::-1]),
        "utf-16": prices.to_csv(sep="\t").encode("utf-16"),
    }


def test_skfolios_prices_in_every_form(skfolio):
    prices = skfolio.datasets.load_sp500_dataset()[-1500:].rename_axis("Date")
    assert prices.shape[1] == 20
    for content in price_forms(prices).values():
        assert_reads_as(read(content), prices.pct_change()[1:])


@pytest.mark.parametrize("other", ["Open", "Volume"])
def test_one_tickers_download_is_one_asset(caplog, other):
    close = daily_prices()["A0"]
    frame = read(csv(pd.DataFrame({other: close + 1, "Close": close})))
    assert_reads_as(frame, close.pct_change()[1:].to_frame("saved"))
    assert "no adjusted close" in caplog.text


def edited(row, column, value):
    frame = CLEAN.astype(object)
    frame.iloc[row, column] = value
    return csv(frame)


STARTS = CLEAN.set_axis(CLEAN.index.to_period("M").to_timestamp())
TWICE = pd.concat([CLEAN, CLEAN[5:6] * 0])


@pytest.mark.parametrize(
    ("content", "message", "settings"),
    [
        (csv(TWICE), "2000-06-30 appears more than once.*--duplicates", {"duplicates": "first"}),
        (
            csv(long(TWICE), index=False),
            "Crédit on 2000-06-30.*--duplicates",
            {"duplicates": "first"},
        ),
        (
            csv(CLEAN.iloc[:, [0, 1, 2, 0]]),
            "Crédit appears more.*--duplicates",
            {"duplicates": "last"},
        ),
        (
            edited(1, 1, "closed"),
            "'closed' in row 3, column 'Müller €'.*--na-values",
            {"na_values": "closed"},
        ),
        (csv(CLEAN.assign(state="ok")), "'ok' in row 2, column 'state'", {"assets": list(CLEAN)}),
        (csv(long().assign(size=1), index=False), "data.value=value", {"value_column": "VALUE"}),
        (csv(long().assign(size=1), index=False), "data.value=", {"read": "data.value=value"}),
        (xlsx(a=CLEAN * 0, b=CLEAN), "sheets a, b.*data.sheet=b", {"sheet": "b"}),
        (xlsx(a=CLEAN * 0, b=CLEAN), "data.sheet=a", {"read": "data.sheet=b"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(content, message, settings):
    with pytest.raises(InputError, match=message):
        read(content)
    assert_reads_as(read(content, **settings)[list(CLEAN)], CLEAN)


def test_a_missing_value_code_matches_however_it_is_written():
    assert_reads_as(read(csv(100 * CLEAN, na_rep="-99.00"), na_values="-99"), CLEAN)


def test_a_missing_month_is_an_error_unless_allowed():
    holed = CLEAN.drop(CLEAN.index[7])
    for data in (holed, holed.reindex(CLEAN.index)):
        with pytest.raises(InputError, match=r"2000-08 is missing.*--allow-gaps"):
            read_returns(data)
        assert_reads_as(read_returns(data, allow_gaps=True), holed)


def test_a_mark_that_could_be_either_is_an_error():
    prices = (daily_prices() * 10).round()
    content = csv((prices + 1000).map("{:,.0f}".format), sep=";")
    with pytest.raises(InputError, match="--decimal"):
        read(content)
    assert_reads_as(read(content, decimal="point"), (prices + 1000).pct_change()[1:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n3,4\n", "no column holds dates"),
        (csv(header=False), "no header"),
        (csv().replace(b"2000-06-30", b"2000-06-31"), "'2000-06-31' in row 7 is not a date"),
        (csv().replace(b"2000-01-31", b"2000-01-3x"), "'2000-01-3x' in row 2 is not a date"),
        (csv().replace(b"2003-04-30", b"2003-04-31"), "'2003-04-31' in row 41 is not a date"),
        (csv()[:-12], "cut off"),
        (csv().replace(b"2000-06-30,", b"2000-06-30,1,"), "column 5 has values but no name"),
        (edited(5, 0, "inf"), "infinite"),
        (edited(5, 0, "1.2%"), "lacks the percent sign"),
        (edited(5, 0, "#DIV/0!"), "not a number"),
        (CLEAN.to_parquet()[:-20], "damaged"),
        (xlsx(a=CLEAN)[:-200], "damaged"),
        (zipped(a=b"1", b=b"2"), "holds 2 files"),
        (b"\xd0\xcf\x11\xe0rest", "not a workbook, or it is damaged"),
        (bytes(range(256)) * 9, "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_refused_with_its_cause(content, message):
    with pytest.raises(InputError, match=f"saved.dat: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("MOST_BYTES", 100, csv(), "it is 0.0 GB"),
        ("MOST_BYTES", 1000, zipped(a=b"0" * 2000), "unpacks to"),
        ("MOST_CELLS", 100, csv(), "cells"),
        ("MOST_CELLS", 100, xlsx(a=CLEAN), "cells"),
        ("MOST_CELLS", 100, CLEAN.to_parquet(), "cells"),
    ],
    ids=["size", "unpacked", "csv", "xlsx", "parquet"],
)
def test_limits(monkeypatch, limit, value, content, message):
    monkeypatch.setattr(capacity, limit, value)
    with pytest.raises(InputError, match=f"{message}.*limit"):
        read(content)


def test_day_or_month_first_is_asked_only_where_both_give_a_regular_calendar():
    assert_reads_as(read(dated("%d/%m/%Y", STARTS)), CLEAN)
    one_year = dated("%d/%m/%Y", STARTS[:12])
    with pytest.raises(InputError, match=r"day or the month first.*--date-order"):
        read(one_year)
    assert_reads_as(read(one_year, date_order="dmy"), CLEAN[:12])


def test_of_stacked_tables_the_first_is_taken_unless_another_is_named():
    second = CLEAN.add_prefix("x").shift(40, "ME")
    assert_reads_as(read(csv() + b"\n" + csv(second)), CLEAN)
    assert_reads_as(read(csv() + b"\n" + csv(second), table=2), second)


def test_a_formatted_empty_last_column_adds_nothing():
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(xlsx(a=CLEAN)))
    for row in range(1, 5000):
        book.active.cell(row, 16_384).number_format = "0.00"
    book.save(sink := io.BytesIO())
    assert_reads_as(read(sink.getvalue()), CLEAN)


def test_dates_along_a_row_are_read(tmp_path):
    (tmp_path / "turned.csv").write_bytes(csv(CLEAN.T))
    np.testing.assert_allclose(read_returns("turned.csv"), CLEAN)
