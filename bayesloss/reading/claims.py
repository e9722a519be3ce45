"""Claims from a file, a data frame or a named data set."""

import datetime
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import bayesloss.reading.datasets as datasets
from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims, rereadable
from bayesloss.experience.columns.dates import names_a_day, period
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.numerals import decimal_mark
from bayesloss.experience.columns.origin import COVARIATE
from bayesloss.reading.combining import read_tables, tables_in
from bayesloss.reading.delimiters import delimiter_named
from bayesloss.reading.files import are_files, expanded, is_file
from bayesloss.reading.frames import read_frame
from bayesloss.reading.table import Request


def read_claims(
    source: object,
    *,
    amount: str | int | None = None,
    deductible: str | float | None = None,
    limit: str | float | None = None,
    censored: str | int | None = None,
    count: str | int | None = None,
    date: str | int | None = None,
    by: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    id: str | int | Sequence[str | int] | None = None,
    valued: str | int | datetime.date | None = None,
    repeats: str | None = None,
    status: str | int | None = None,
    open_amounts: str | None = None,
    currency: str | int | None = None,
    net: bool = False,
    rounding: str | float | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    drop_invalid: bool = False,
    zeros: str | None = None,
    trust_rows: bool = False,
    covariates: Sequence[str] = (),
) -> Claims:
    """Read claims from a file, a table in memory or a named data set.

    Parameters
    ----------
    source
        A path or an open file (delimited text, xlsx, xlsb, xls, ods or Parquet), `"-"` for standard input,
        the name of a data set, or a pandas or Polars frame or Series, a dict of columns, an array or a
        list. A list of files or of frames, or a pattern such as `"claims-*.csv"`, is read together, with
        the columns matched by name.
    amount, lower, upper, censored, count, date, by
        Columns, by name in any case or by number from 1. `by` fills `Claims.segment`. The amount, the
        bounds with their count, and columns called `censored` and `date` are found unasked; `"none"`
        stops that.
    deductible, limit, rounding
        A column's name, or one number for all claims. A column named as a deductible or a limit is used
        unasked where the amounts bear it out, and is otherwise refused; `"none"` leaves it out.
    id
        The column of claim numbers, or a list of columns that together name a claim. It is found unasked.
    valued
        The column of valuation dates, which is found unasked: each claim's latest row counts. Or a date: its
        latest row up to that day counts, and a listing with no such column is taken as valued then.
    repeats
        What other rows that share a claim number are: `"sum"` for payments and reversals, `"last"` if each
        replaces those before it, and `"keep"` if each is a claim. Without it they are refused.
    status
        The column that says Open, Closed or Reopened, or their initials. It is found unasked.
    open_amounts
        `"paid"` if an open claim's amount is what has been paid so far, a lower bound; `"incurred"` if it is
        an estimate, fitted as it stands. By default the name of the amount's column must tell.
    currency
        The column of currencies, which is found unasked. Two in one segment are refused; give `"none"` if
        the amounts are converted already.
    net, drop_invalid, zeros
        As in `Claims`.
    trust_rows
        Vouch for a coincidence that is otherwise refused: a claim that is the sum of those above it, two
        tables with the same amounts, or negative amounts that mirror positive ones.
    sheet
        A workbook's sheet, by name or by number from 1. A list of them, or a pattern such as `"*"` or
        `"20*"`, is read together.
    decimal
        `"."` or `","` (also `"point"` or `"comma"`), where the numbers leave it open.
    delimiter
        What separates the cells of a text file, where its lines leave that open: one sign, or `"comma"`,
        `"semicolon"`, `"tab"`, `"bar"` or `"space"`. `"none"` reads each line as one cell.
    encoding
        Of a text file that is neither Unicode nor Windows-1252.
    dayfirst
        Whether 01/02/2024 is in February, where the dates leave it open.
    covariates
        The columns of risk factors. A path or a frame needs none named: it is read again for those that a
        formula asks for.

    Returns
    -------
    Claims
        Their `notes` say what was used, assumed or left out.

    Raises
    ------
    InputError
        If the source holds invalid claims, or can be read in two ways. The message names the rows, and
        the option that settles it.

    Notes
    -----
    Sources
        Text is separated by commas, semicolons, tabs, bars or spaces, and may be gzipped. The content decides
        the format, not the extension. Write `./danish` for a file of that name.
    Several tables
        The first settles the columns, and the others must have the same names, in any order and case. Each
        settles its own decimal mark and order of day and month. A pattern of sheets passes over those that
        are hidden or hold no numbers. A file given twice is refused, under whatever name, and so is a table
        whose amounts add up to those of all the others. Tables below one another are read as one; one that
        lacks a column in use is refused, and one that only sums up the rest is left out.
    Columns taken unasked
        The amount is the one column named as one (loss, amount, incurred, paid, Betrag, ...), or the one
        column of numbers that remains once identifiers and years are set aside. Paid beside Incurred or
        Reserve is refused. Dates that are in doubt are not used. Where an option also takes a number, name a
        column's place as `"column 3"`. Segments that differ only in case or a final point are one. What an
        unused column holds causes no error.
    Rows of one claim
        Payments must agree on the date, the segment, the terms and the risk factors; a blank agrees with
        anything. Among valuations the latest holds, but a date or a segment that changes in over 5% of the
        claims is refused: such numbers start again. Dates of payments order the rows, and are no valuations.
    Open claims
        One with no amount, or 0, is a claim of unknown size, and never one closed without payment.
    Codes
        A risk factor is text where numbers would change it: `4.1` beside `4.10`, `007`, `2B`, `R11`.
    Encodings
        UTF-8, UTF-16, UTF-32 with its byte-order mark, and Windows-1252: one for the whole file. Another
        code page gives the same digits. Segments that are plainly garbled are refused.
    Numbers
        `1,234.56`, `1.234,56`, `1 234,56`, `1'234.56`, `1,23,456.5`, `1.2e3`, `250.-`; `(250.00)` and `250-`
        are negative. The decimal mark is settled for a whole column, so `1.234` is refused unless another
        value proves it. A row with more cells than the header is refused, since an unquoted `1,234` shifts
        its columns. Single precision is read as printed: 25000.7, not 25000.699.
    Scales and currencies
        `500k`, `1.2M`, `1.05bn`, `1,2 Mio. €`, `500 kEUR`, `11 lakh`; `M` beside `MM` is refused. Two
        currencies among the amounts and their terms, in the text or the cells' formats, are refused.
        Nothing is converted.
    Blanks and flags
        An empty cell, `NA`, `n/a`, `NaN`, `null`, `none` and `-` are blank. A limit that is blank or
        `unlimited` is none. So are blank deductibles, unless under a quarter are blank: then write 0 or
        `none`. A blank upper bound is an open group. Flags are yes/no, true/false, 1/0, y/n, ja/nein,
        oui/non, Open/Closed, or `x` and blank.
    Dates
        `2024-01-31`, `31/01/2024`, `1/31/24`, `31.01.2024`, `31 Jan 2024`, `20240131`, or a spreadsheet's
        serial number. A time of day is ignored. Years run from 1800 to 2199, or in typed columns from 1 to
        9999. `2019.5` is 1 July, but a column of `2019.01` to `2019.12` is one of months.
    Periods
        They are dated by their first day: `2023`, `2023-H1`, `2023Q1`, `Q1 23`, `2023-01`, `202301`,
        `Jan-23`, `2023-W05`. A fiscal year (`2019/20`, `FY2019`) counts from 1 January of the first year that
        it names.
    Layout
        Up to 100 title rows, a row of units, no header, empty rows and columns, headings, and remarks below
        the table. In a header of two rows, Incurred over Gross is Gross, or Incurred Gross if that is needed.
        In a table of one column an empty line is skipped.
    Workbooks
        Without `sheet`, the only one with rows of numbers is read. Hidden rows are read. A merged term, date
        or segment holds for each of its rows, and a merged amount is one claim. An error cell is refused in
        any column that is used. A formula counts at its stored value, and is refused if it has none; in xls
        and xlsb that cannot be told from a blank or a 0. In ods, a currency and an error are known by the
        text saved for display. In xls, xlsb and strict xlsx it is not known which cell has which format, so
        two currencies among the formats of any sheets are refused, until `currency="none"`. A workbook with a
        password cannot be read.
    Totals
        These are left out: a closing row labelled Total, Sum, Average or the like, in several languages;
        subtotals that equal the sum of their group to 0.01%, and have a label or stand out; and in xlsx a
        formula that sums its own column. A row that looks like the other subtotals but does not add up is
        refused. So is an ordinary row that is the sum of four or more above it.
    Invalid rows
        Amounts that are zero, negative, blank, infinite or below their deductible are refused. Rows are
        numbered as a spreadsheet shows them. `drop_invalid` leaves them out, with errors and words such as
        `pending`. It never leaves out text that holds digits, `####`, a formula with no value, or a row with
        a faulty term: those are claims of some size, and dropping them would bias the fit.
    Size
        Up to 20 million rows (beyond that, merge equal claims and give `count`), 2,000 columns, a file of 4
        GiB after gunzip, a workbook of 512 MiB unpacked, and a sheet that spans 20 million cells.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Ref;Incurred;Limit\\nA1;1.234,56;\\nA2;5.000,00;5.000\\nTotal;6.234,56;")
    >>> read_claims(file, limit="limit")
    <Claims claims: 2 claims from 1234.56 to 5000, 1 censored>
      Columns used: 'Incurred' (amount), 'Limit' (limit).
      Left out as a total, not a claim: 1 row (row 4: 6234.56).
    """
    if isinstance(source, Claims):
        raise InputError(f"{source.name}: these claims are already read; use them as they are.")
    name = source if isinstance(source, str) and source in datasets.NAMES else ""
    roles: dict[str, object] = {"amount": amount, "lower": lower, "upper": upper, "deductible": deductible}
    roles |= {"limit": limit, "censored": censored, "count": count, "rounding": rounding, "date": date}
    roles |= {"segment": by, "status": status, "currency": currency}
    ids = id if isinstance(id, list | tuple) else [id]
    roles |= {f"id {i}" if i > 1 else "id": column for i, column in enumerate(ids, 1)}
    terms = {} if net else datasets.TERMS.get(name, {})
    cutoff = None
    if valued is not None and names_a_day(valued):
        cutoff = period(valued)[1] - np.timedelta64(1, "D")
    elif valued is not None:
        roles["valued"] = str(valued)
    request = Request(
        roles=terms | {role: value for role, value in roles.items() if value is not None},
        sheets=[] if sheet is None else list(map(str, np.ravel(np.array(sheet, object)))),
        encoding=encoding,
        delimiter=delimiter_named(delimiter),
        decimal=decimal_mark(decimal),
        dayfirst=dayfirst,
        net=net,
        drop_invalid=drop_invalid,
        zeros=zeros,
        repeats=repeats,
        cutoff=cutoff,
        open_amounts=open_amounts,
        trust_rows=trust_rows,
    )
    if isinstance(source, Iterator) and not is_file(source):
        source = list(source)
    several = source if isinstance(source, list | tuple) else [source] if is_file(source) else []

    def read(covariates: Sequence[str]) -> Claims:
        more = {COVARIATE + title: title for title in covariates}
        return _read(source, name, several, replace(request, roles=more | dict(request.roles)))

    claims = read([covariates] if isinstance(covariates, str) else covariates)
    is_spent = any(is_file(each) and (each == "-" or hasattr(each, "readline")) for each in several[:100])
    return claims if is_spent else rereadable(claims, read)


def _read(source: object, name: str, several: Sequence[object], request: Request) -> Claims:
    files = [source] if is_file(source) else several if are_files(several) else []
    if files and not name:
        try:
            return read_tables(tables_in(expanded(files), request), request)
        except FileNotFoundError as error:
            known = f"The named data sets, which are read alone, are {' and '.join(datasets.NAMES)}."
            raise InputError(f"{error.filename}: there is no such file. {known}") from None
    request.check(name or "claims", ())
    if several and all(hasattr(frame, "columns") for frame in several):
        return read_tables([read_frame(frame, f"frame {i}") for i, frame in enumerate(several, 1)], request)
    table = read_frame(datasets.columns(name) if name else source, name or "claims")
    if os.path.isfile(name):
        table.notes.append(note("data_set_not_file", name=name))
    return read_tables([table], request)
