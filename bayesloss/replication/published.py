"""The tables that a suite carries, read into figures.

A suite with ``data`` (a data set, or the path of a file of claims) and ``published`` tables can be
replicated. Its ``title`` and ``notes`` are printed::

    data = "danish"
    models = ["burr", "lognormal"]

    [[published]]
    source = "Table 1"
    ranks = "single"  # optional: the rows claim to be the best of this kind, in order of BIC
    columns = "nll var_0.99"
    rows = "burr 3835.12 30.99"  # a line for each; a dash is a blank

    [[published]]
    source = "Table 2"
    rows = "empirical mean=3.06 median=1.64"  # without columns: name=value, or name=value(standard error)

    [[published.unreproducible]]
    rows = ["empirical"]
    figures = ["median"]
    note = "The median is 1.6339."

a model's row
    ``k``, ``nll``, ``aic``, ``bic``, ``aic_weight`` and ``bic_weight`` (within its kind); the names in
    ``fit.summary()``, ``phi``, and reciprocal scales such as ``1/tail_theta``; ``ks``, ``cvm``, ``ad``,
    ``chi2``, ``ks_p`` and so on; ``var_0.99``, ``tvar_0.99`` and ``lev_10``.
``empirical``
    The names in ``Empirical.describe()``, and those three.
``average:SCOPE:bic`` or ``:aic``
    ``var_0.99`` and ``tvar_0.99``.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fnmatch import fnmatchcase

from bayesloss.common.errors import InputError
from bayesloss.severity import catalogue
from bayesloss.severity.constructions import CONSTRUCTIONS
from bayesloss.severity.suites import TABLES, TEXT, TEXTS, Suite, Toml, at, check_keys

_TABLE_KEYS = {"source": TEXT, "columns": TEXT, "rows": TEXT, "ranks": TEXT, "unreproducible": TABLES}
_EXCEPTION_KEYS = {"rows": TEXTS, "figures": TEXTS, "note": TEXT}
_NUMBER = r"-?\d+(?:\.\d+)?|inf"
_CELL = re.compile(rf"(?P<name>\S+)=(?P<value>{_NUMBER})(?:\((?P<error>{_NUMBER})\))?")
_AVERAGE = re.compile(rf"average:(all|{'|'.join(CONSTRUCTIONS)}):[ab]ic")


@dataclass(frozen=True)
class Figure:
    """``row`` is a model, ``empirical`` or ``average:SCOPE:CRITERION``. A ``note`` excuses the figure."""

    row: str
    name: str
    printed: str
    note: str = ""

    @property
    def value(self) -> float:
        return float(self.printed)

    @property
    def rounding(self) -> float:
        """Half a unit of the last printed digit."""
        exponent = Decimal(self.printed).as_tuple().exponent
        return 0.5 * 10.0**exponent if isinstance(exponent, int) else 0.0

    @property
    def is_of_model(self) -> bool:
        return self.row != "empirical" and not self.row.startswith("average:")


@dataclass(frozen=True)
class PublishedTable:
    """If ``ranks`` names a kind of model, the rows claim to be the best of that kind, in order of BIC."""

    source: str
    ranks: str
    figures: list[Figure]

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(figure.row for figure in self.figures if figure.is_of_model))


def _row(line: str, columns: list[str]) -> Iterator[Figure]:
    """Cells stand under the columns, where a dash is a blank; without columns, each is ``name=value``."""
    row, *cells = line.split()
    if row != "empirical" and not _AVERAGE.fullmatch(row):
        row = catalogue.model(row).name
    if columns:
        if len(cells) != len(columns):
            raise InputError(f"expected {len(columns)} cells for {row}; got {len(cells)}.")
        cells = [f"{name}={cell}" for name, cell in zip(columns, cells, strict=True) if cell != "-"]
    for cell in cells:
        if not (match := _CELL.fullmatch(cell)):
            raise InputError(f"expected a figure such as nll=3820.01 for {row}; got {cell!r}.")
        yield Figure(row, match["name"], match["value"])
        if match["error"]:
            yield Figure(row, f"se:{match['name']}", match["error"])


def _excused(figures: list[Figure], exception: Toml) -> list[Figure]:
    check_keys(exception, _EXCEPTION_KEYS, required=tuple(_EXCEPTION_KEYS))

    def is_named(figure: Figure) -> bool:
        has_row = any(fnmatchcase(figure.row, row) for row in exception["rows"])
        return has_row and any(fnmatchcase(figure.name, name) for name in exception["figures"])

    if not any(map(is_named, figures)):
        raise InputError(f"the table has no figure {exception['figures']} for {exception['rows']}.")
    return [replace(figure, note=exception["note"]) if is_named(figure) else figure for figure in figures]


def _table(given: Toml) -> PublishedTable:
    check_keys(given, _TABLE_KEYS, required=("source", "rows"))
    columns, ranks = given.get("columns", "").split(), given.get("ranks", "")
    with at("key 'rows'"):
        lines = filter(str.strip, given["rows"].splitlines())
        table = PublishedTable(
            given["source"], ranks, [figure for line in lines for figure in _row(line, columns)]
        )
        if not table.figures:
            raise InputError("it holds no figure.")
    if ranks and ranks not in CONSTRUCTIONS:
        raise InputError(f"key 'ranks': expected one of {', '.join(CONSTRUCTIONS)}; got {ranks!r}.")
    places = enumerate(table.models if ranks else (), 1)
    figures = table.figures + [Figure(name, "rank", str(i)) for i, name in places]
    for exception in given.get("unreproducible", []):
        with at("key 'unreproducible'"):
            figures = _excused(figures, exception)
    return replace(table, figures=figures)


def tables(suite: Suite) -> list[PublishedTable]:
    found = []
    for number, given in enumerate(suite.published, 1):
        with at(f"Suite {suite.name}: key 'published', {given.get('source', f'table {number}')}"):
            found.append(_table(given))
    if found and not suite.data:
        raise InputError(
            f"Suite {suite.name}: the key 'data' is missing; it names the claims of its figures."
        )
    return found
