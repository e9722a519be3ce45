"""Claims from a file, a data frame or a named data set."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import bayesloss.claims.datasets as datasets
from bayesloss.claims.core import Claims, rereadable
from bayesloss.claims.numerals import decimal_mark
from bayesloss.claims.origin import COVARIATE
from bayesloss.claims.readers.book import read_files, read_tables
from bayesloss.claims.readers.files import are_files, expanded, is_file
from bayesloss.claims.readers.frames import read_frame
from bayesloss.claims.readers.table import Request
from bayesloss.common.errors import InputError
from bayesloss.common.notes import note
from bayesloss.common.types import Value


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
    net: bool = False,
    rounding: str | float | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    drop_invalid: bool = False,
    zeros: str | None = None,
    covariates: Sequence[str] = (),
) -> Claims:
    """Read claims from a file, a table in memory or a named data set.

    Parameters
    ----------
    source
        A path or an open file (delimited text, xlsx, xlsb, xls, ods or Parquet), `"-"` for standard input,
        the name of a data set, or a pandas or Polars frame or Series, a dict of columns, an array or a
        list. A list of files or of frames, or a pattern such as `"claims-*.csv"`, is read as one book, with
        the columns matched by name.
    amount, lower, upper, censored, count, date, by
        Columns, by name in any case or by number from 1. `by` fills `Claims.segment`. The amount, the
        bounds with their count, and columns called `censored` and `date` are found unasked; `"none"`
        stops that.
    deductible, limit, rounding
        A column's name, or one number for all claims. These are never taken unasked.
    net, drop_invalid, zeros
        As in `Claims`.
    sheet
        A workbook's sheet, by name or by number from 1. A list of them, or a pattern such as `"*"` or
        `"20*"`, is read as one book.
    decimal
        `"."` or `","` (also `"point"` or `"comma"`), where the numbers leave it open.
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
    asked = {"amount": amount, "lower": lower, "upper": upper, "deductible": deductible, "limit": limit}
    asked |= {"censored": censored, "count": count, "rounding": rounding, "date": date, "segment": by}
    terms = {} if net else datasets.TERMS.get(name, {})
    roles = terms | {role: value for role, value in asked.items() if value is not None}
    sheets = [] if sheet is None else list(map(str, np.ravel(np.array(sheet, object))))
    request = Request(roles, sheets, encoding, decimal_mark(decimal), dayfirst, net, drop_invalid, zeros)
    if isinstance(source, Iterator) and not is_file(source):
        source = list(source)
    several = source if isinstance(source, list | tuple) else [source] if is_file(source) else []

    def read(covariates: Sequence[str]) -> Claims:
        more = {COVARIATE + title: title for title in covariates}
        return _read(source, name, several, replace(request, roles=more | roles))

    claims = read([covariates] if isinstance(covariates, str) else covariates)
    is_spent = any(is_file(each) and (each == "-" or hasattr(each, "readline")) for each in several[:100])
    return claims if is_spent else rereadable(claims, read)


def _read(source: object, name: str, several: Sequence[Value], request: Request) -> Claims:
    if not name and (is_file(source) or are_files(several)):
        try:
            return read_files(expanded(several), request)
        except FileNotFoundError as error:
            known = f"The named data sets, which are read alone, are {' and '.join(datasets.NAMES)}."
            raise InputError(f"{error.filename}: there is no such file. {known}") from None
    request.check(name or "claims", ())
    if several and all(hasattr(frame, "columns") for frame in several):
        return read_tables(
            [read_frame(frame, f"frame {i}") for i, frame in enumerate(several, 1)], request, []
        )
    table = read_frame(datasets.columns(name) if name else source, name or "claims")
    if os.path.isfile(name):
        table.notes.append(note("data_set_not_file", name=name))
    return read_tables([table], request, [])
