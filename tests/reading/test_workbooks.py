"""What a workbook shows but does not plainly store: merged cells, errors, currencies and calendars."""

import io
import struct
import zipfile
from functools import partial

import pytest

from bayesloss.common.errors import InputError
from bayesloss.reading.claims import read_claims

INF = float("inf")
ERRORS = "#N/A #DIV/0! #NAME? #SPILL! #NV #WERT! #¡REF! #Н/Д #GETTING_DATA #### Err:502"


def edited(data, *changes):
    """A workbook with some of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        parts = {name: old.read(name).decode() for name in old.namelist()}
        for before, after in changes:
            assert any(before in text for text in parts.values()), before
            parts = {name: text.replace(before, after) for name, text in parts.items()}
        for name, text in parts.items():
            new.writestr(name, text)
    return out.getvalue()


def test_the_sheets_after_an_empty_one_are_read(read, xlsx):
    claims = read(xlsx(a=[["loss"], [5], [7]], b=[], c=[["loss"], [11], [17]]), sheet=["a", "b", "c"])
    assert claims.amount.tolist() == [5, 7, 11, 17]
    assert "[b]: it is empty" in claims.notes[-1]


@pytest.mark.parametrize(
    "change",
    [
        ('<family val="2"', '<family val="34"'),
        ('<color theme="1"', '<color rgb="FFF"'),
        ("</fills>", "<fill/></fills>"),
        ("</dcterms:created>", " or so</dcterms:created>"),
    ],
)
def test_odd_fonts_colours_and_properties_are_no_fault(read, xlsx, change):
    rows = [["loss"], [(5, '0 "€"')], [(7, '0 "€"')]]
    assert read(edited(xlsx(a=rows), change)).amount.tolist() == [5, 7]
    with pytest.raises(InputError, match="expected one currency"):
        read(edited(xlsx(a=[*rows, [(9, '"$"0')]]), change))


def test_merged_terms(samples):
    claims = read_claims(samples / "merged-cells.xlsx", amount="Incurred", limit="Limit", by="Line")
    assert claims.is_censored.tolist() == [False, True, True, False, True, False]
    assert claims.segment.tolist() == ["Fire"] * 3 + ["Motor"] * 3


def test_a_merged_amount_counts_once(read, xlsx):
    rows = [["Item", "Line", "Loss"], ["roof", "Fire", 500], ["wall", "Fire"], ["car", "Motor", 70], ["van"]]
    claims = read(xlsx("C2:C3 C4:C5", a=rows), by="line")
    assert (claims.amount.tolist(), claims.left_out) == ([500, 70], 0)
    with pytest.raises(InputError, match=r"merged over rows that differ.*row 3: 'wall'"):
        read(xlsx("C2:C3 C4:C5", a=rows), by="item")


def test_a_merged_count_is_refused(read, xlsx):
    with pytest.raises(InputError, match="merged differently"):
        read(xlsx("B2:B3", a=[["loss", "n"], [5, 4], [7], [9, 1]]), count="n")


def test_cells_merged_sideways(read, xlsx):
    rows = [
        ["Large losses 2024"],
        ["Ref", "Loss", None, "Cover", "Limit"],
        ["Fire"],
        ["a", 900, None, 900],
        ["b", 70, None, 500, 100],
        ["c", 30, None, 40],
        ["Total", 1000],
    ]
    data = xlsx("A1:E1 A3:E3 B2:C2 B4:C4 B5:C5 B6:C6 B7:C7 D4:E4 D6:E6", a=rows)
    claims = read(data, limit="limit")
    assert (claims.amount.tolist(), claims.limit.tolist()) == ([900, 70, 30], [900, 100, 40])


@pytest.mark.parametrize("repeat", [1, 2])
def test_a_header_of_two_rows(read, xlsx, repeat):
    block = [
        ["Claim", "Paid", None, "Incurred", None, "Policy", None, "Date"],
        [None, "Gross", "Net", "Gross", "Net", "Line", "Limit"],
        ["a", 1, 2, 30, 4, "Fire", 30, "2024-01-31"],
        ["b", 5, 6, 70, 8, "Motor", None, "2024-03-02"],
    ]
    merge = " ".join(f"A{i}:A{i + 1} B{i}:C{i} D{i}:E{i} F{i}:G{i} H{i}:H{i + 1}" for i in (1, 5)[:repeat])
    data = xlsx(merge, a=block * repeat)
    claims = read(data, amount="Incurred gross", limit="limit", by="line", repeats="keep")
    assert (claims.amount.tolist(), claims.limit.tolist()) == ([30, 70] * repeat, [30, INF] * repeat)
    assert str(claims.date[1]) == "2024-03-02"
    for amount in (None, "gross", "incurred"):
        with pytest.raises(InputError, match=r"several columns|2 columns"):
            read(data, amount=amount)


def test_a_date_under_a_word_of_its_own_is_named_and_not_guessed(read, xlsx):
    rows = [["2024-01-31", 30, "Fire"], ["2024-03-02", 70, "Motor"]]
    data = xlsx("B1:C1", a=[["Details", "Values"], ["Date", "Loss", "Line"], *rows])
    claims = read(data)
    assert claims.date is None
    assert "If 'Details Date' dates the claims, name it with --date" in " ".join(claims.notes)
    assert str(read(data, date="Date").date[0]) == "2024-01-31"
    assert len(read(data, date="none").notes) == 1


def test_a_failed_lookup(samples):
    with pytest.raises(InputError, match=r"'Limit'.*row 3: '#N/A'.*B3, B5"):
        read_claims(samples / "failed-lookup.xlsx", limit="Limit", drop_invalid=True)
    assert read_claims(samples / "failed-lookup.xlsx", limit="none").n == 5


@pytest.mark.parametrize("role", ["limit", "deductible", "rounding", "count", "censored", "date", "by"])
def test_errors_in_any_used_column(read, xlsx, role):
    good = {"limit": 99, "date": 2020}.get(role, 1)
    for error in ERRORS.split():
        for data in (f"loss,x\n5,{good}\n7,{error}\n", xlsx(a=[["loss", "x"], [5, good], [7, error]])):
            with pytest.raises(InputError, match=r"column 'x'.*errors in 1 row \(row 3"):
                read(data, drop_invalid=True, **{role: "x"})
            assert read(data).n == 2


def test_errors_among_the_amounts(read):
    assert read("id,loss\n1,5\n2,#N/A\n3,7\n4,Err:502", drop_invalid=True).left_out == 2
    with pytest.raises(InputError, match="row 3: '####'"):
        read("id,loss\n1,5\n2,####\n3,7", drop_invalid=True)
    assert read("loss,line/5,#1/7,#2", by="line").segment.tolist() == ["#1", "#2"]


def test_formulas_with_no_stored_value(read, xlsx):
    data = xlsx(a=[["loss", "x"], [5, "=1+1"], [7, "=1+2"], [None, "=1+3"], ["=SUM(A2:A3)"]])
    assert read(data).amount.tolist() == [5, 7]
    for unsaved in (data, edited(data, ("<v />", "<v>0</v>"))):
        with pytest.raises(InputError, match=r"B2, B3\. Some formulas have no stored value"):
            read(unsaved, deductible="x")
    saved = edited(data, ("1+1</f><v />", "1+1</f><v>2</v>"), ('r="B3"', 'r="B3" t="str"'))
    assert read(edited(saved, ('r="B4"', 'r="B4" t="str"')), deductible="x").deductible.tolist() == [2, 0]
    with pytest.raises(InputError, match="no stored value"):
        read(xlsx(a=[["loss"], [5], ["=2*A2"], [7]]), drop_invalid=True)


def test_a_formula_proves_a_total_that_a_filter_has_changed(read, xlsx):
    data = xlsx(a=[["loss"], [5], [7], [30], ["=SUBTOTAL(109,A2:A4)"]])
    assert read(edited(data, ("<v />", "<v>35</v>"))).amount.tolist() == [5, 7, 30]


def test_currencies_by_format(samples):
    with pytest.raises(InputError, match="one currency, but found JPY, €"):
        read_claims(samples / "currency-formats.xlsx")


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ('#,##0.00\\ "€"', "[$EUR]\\ #,##0", True),
        ('_-* #,##0\\ _€_-;\\-* #,##0\\ _€_-;_-* "-"\\ _€_-', '"$"#,##0', True),  # _€ is only a gap
        ("[$-409]#,##0", '0.0,"k"', True),
        ("[$$-409]#,##0", '"$"#,##0_);[Red]("$"#,##0)', True),
        ("[$$-409]#,##0", "[$$-1009]#,##0", False),
        ("#,##0 [$kr.-406]", "#,##0 [$kr-41D]", False),
        ('_("$"* #,##0.00_)', "\\£#,##0", False),
        ('#,##0 "CHF"', 'General" EUR"', False),
    ],
)
def test_formats(read, xlsx, first, second, same):
    together = xlsx(a=[["loss"], [(12.5, first)], [(700, second)]])
    by_sheet = xlsx(a=[["loss"], [(12.5, first)]], b=[["loss"], [(700, second)]])
    by_role = xlsx(a=[["loss", "limit"], [(12.5, first), (900, second)], [700]])
    for data, options in ((together, {}), (by_sheet, {"sheet": "*"}), (by_role, {"limit": "limit"})):
        if same:
            assert read(data, **options).amount.tolist() == [12.5, 700]
        else:
            with pytest.raises(InputError, match="one currency"):
                read(data, **options)


def test_the_1904_calendar(samples):
    dates = read_claims(samples / "dates-1904.xlsx").date
    assert dates.astype(str).tolist() == ["2020-01-01", "2020-02-01", "2020-12-31"]


def test_a_strict_workbook(samples):
    assert read_claims(samples / "strict.xlsx").amount.tolist() == [1200, 5400, 830]


def test_cells_that_no_spreadsheet_would_write(read, xlsx):
    data = xlsx(a=[["loss", "x", "y"], [5, 111, (1e12, "yyyy-mm-dd")], [7, 222]])
    assert read(edited(data, ("111", "NaN"), (' r="A3"', ""))).amount.tolist() == [5, 7]
    with pytest.raises(InputError, match="cannot be read"):
        read(edited(data, ("222", "oops")))


STRICT = (
    ("schemas.openxmlformats.org/spreadsheetml/2006/main", "purl.oclc.org/ooxml/spreadsheetml/main"),
    (
        "schemas.openxmlformats.org/officeDocument/2006/relationships",
        "purl.oclc.org/ooxml/officeDocument/relationships",
    ),
)


def test_a_strict_workbook_refuses_what_it_cannot_tell(read, xlsx):
    euros, dollars = '0 "€"', '"$"#,##0_);("$"#,##0)'
    assert read(edited(xlsx(a=[["loss"], [(5, euros)], [7]]), *STRICT)).amount.tolist() == [5, 7]
    with pytest.raises(InputError, match=r"one currency.*--currency none"):
        read(edited(xlsx(a=[["loss"], [(5, euros)], [(7, dollars)]]), *STRICT))
    with pytest.raises(InputError, match="no stored value"):
        read(edited(xlsx(a=[["loss", "limit"], [5, "=2+3"], [7, 9]]), *STRICT), limit="limit")


def test_hidden_rows_are_read_with_a_note(read, xlsx):
    data = xlsx(a=[["loss"], [5], [7]])
    claims = read(edited(data, ('<row r="3"', '<row r="3" hidden="1"')))
    assert (claims.n, "Hidden" in " ".join(claims.notes), "Hidden" in " ".join(read(data).notes)) == (
        2,
        True,
        False,
    )


def test_a_sheet_that_spans_too_far(read, xlsx):
    data = xlsx(a=[["loss"], [5], [7]])
    with pytest.raises(InputError, match="spans over 20,000,000 cells"):
        read(edited(data, ('<row r="3"><c r="A3"', '<row r="1000000"><c r="U1000000"')))


def xlsb(other="[$¥-411]0"):
    """The sheets of three-sheets.xls, in the records of [MS-XLSB]."""

    def record(kind, form="", *values, tail=b""):
        body = struct.pack("<" + form, *values) + tail
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell(column, value, style=0):
        if isinstance(value, bytes):
            return record(3, "II", column, style, tail=value)
        if isinstance(value, str):
            return record(6, "II", column, style, tail=text(value))
        return b"" if value is None else record(5, "IId", column, style, value)

    def sheet(rows, merged=()):
        data = record(129) + record(148, "4I", 0, len(rows) - 1, 0, 6) + record(145)
        for number, row in enumerate(rows):
            data += record(0, "IIH3BI", number, 0, 300, 0, 0, 0, 0)
            data += b"".join(cell(i, *(x if isinstance(x, tuple) else [x])) for i, x in enumerate(row))
        areas = b"".join(record(176, "4I", *area) for area in merged)
        return data + record(146) + record(177, "I", len(merged)) + areas + record(178) + record(130)

    def links(*pairs):
        kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        found = [
            f'<Relationship Id="r{i}" Type="{kinds}/{k}" Target="{to}"/>' for i, (k, to) in enumerate(pairs)
        ]
        space = "http://schemas.openxmlformats.org/package/2006/relationships"
        return f'<Relationships xmlns="{space}">{"".join(found)}</Relationships>'

    merged = [
        [],
        [None, "Line", "Limit", "Incurred", "Day", "Serial", "Ratio"],
        [None, "Fire", 50000, 1200.5, (42369, 1), 42369, b"\x07"],
        [None, None, None, 50000, (42400, 1), 42400, (1e12, 1)],
        [None, "Motor", None, 800, (42734, 1), 42734],
        [None, "Motor"],
    ]
    sheets = {
        "Merged": sheet(merged, [(2, 3, 1, 1), (2, 3, 2, 2), (4, 5, 3, 3)]),
        "Failed": sheet([["Incurred", "Limit"], [1200, 50000], [50000, b"\x2a"], [800, b"\x07"]]),
        "Mixed": sheet([["Euros", "Both"], *([(x, 2), (x, s)] for x, s in ((1200, 2), (5400, 3), (830, 2)))]),
    }
    named = b"".join(record(156, "II", 0, i + 1, tail=text(f"r{i}") + text(t)) for i, t in enumerate(sheets))
    workbook = (
        record(131) + record(153, "III", 1, 0, 0) + record(143) + named + record(144) + record(157, "26x")
    )
    styles = record(278) + record(615, "I", 2)
    styles += record(44, "H", 164, tail=text("[$€-407]#,##0")) + record(44, "H", 165, tail=text(other))
    styles += record(616) + record(626, "I", 1) + record(47, "HH12x", 65535, 0) + record(627)
    styles += record(617, "I", 4) + b"".join(record(47, "HH12x", 0, n) for n in (0, 14, 164, 165))
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("_rels/.rels", links(("officeDocument", "xl/workbook.bin")))
        archive.writestr("xl/workbook.bin", workbook + record(132))
        archive.writestr("xl/styles.bin", styles + record(618) + record(279))
        paths = [("worksheet", f"worksheets/{title}.bin") for title in sheets]
        archive.writestr("xl/_rels/workbook.bin.rels", links(*paths, ("styles", "styles.bin")))
        for title, data in sheets.items():
            archive.writestr(f"xl/worksheets/{title}.bin", data)
    return out.getvalue()


def test_one_currency_in_a_binary_workbook_needs_no_option(read, samples):
    xls = (samples / "three-sheets.xls").read_bytes()
    xls = xls.replace("[$¥-411]".encode("latin-1"), b"[$EUR-7]")
    for data in (xls, xlsb("0 [$EUR]")):
        assert read(data, sheet="mixed", amount="both").amount.tolist() == [1200, 5400, 830]


@pytest.mark.parametrize("kind", ["xls", "ods", "xlsb"])
def test_other_formats(read, samples, kind):
    """LibreOffice wrote the xls and the ods, in the 1904 calendar."""
    data = xlsb() if kind == "xlsb" else (samples / f"three-sheets.{kind}").read_bytes()
    if kind != "ods":  # The others show two currencies, but not in which cells.
        with pytest.raises(InputError, match=r"one currency, but formats show JPY, €.*--currency none"):
            read(data, sheet="mixed", amount="both")
        read = partial(read, currency="none")
    for date in ("day", "serial"):
        claims = read(data, sheet="merged", limit="limit", by="line", date=date)
        assert (claims.amount.tolist(), claims.limit.tolist()) == ([1200.5, 50000, 800], [50000, 50000, INF])
        assert claims.segment.tolist() == ["Fire", "Fire", "Motor"]
        assert claims.date.astype(str).tolist() == ["2020-01-01", "2020-02-01", "2020-12-31"]
    with pytest.raises(InputError, match=r"row 3: '#N/A'; row 4: '#DIV/0!'\), at B3, B4"):
        read(data, sheet="failed", limit="limit")
    assert read(data, sheet="mixed", amount="euros").amount.tolist() == [1200, 5400, 830]
    if kind == "ods":
        with pytest.raises(InputError, match="one currency"):
            read(data, sheet="mixed", amount="both")
    with pytest.raises(InputError, match="cannot be read"):
        read(data[: len(data) // 2])
