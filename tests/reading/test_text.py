"""Text files: encodings, delimiters, layouts, numbers."""

import gzip

import pytest

from bayesloss.common.errors import InputError
from bayesloss.experience.claims import meaning
from bayesloss.reading import files
from bayesloss.reading import text as text_module
from bayesloss.reading.claims import read_claims

AMOUNTS = [1234.56, 250.0, 98000.5]


def notes(claims):
    return " ".join(claims.notes)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    text = end.join(["Schadenhöhe;Ort", "1.234,56 €;Zürich", "250 €;Köln", "98.000,5 €;Köln"])
    claims = read(text.encode(encoding), by="ort")
    assert claims.amount.tolist() == AMOUNTS
    assert claims.segment.tolist() == ["Zürich", "Köln", "Köln"]
    assert ("Windows-1252" in notes(claims)) == (encoding == "cp1252")


def test_segments_in_another_script_are_not_read_garbled(read):
    data = "loss,line\n5,火灾\n7,汽车\n".encode("gbk")
    assert read(data).n == 2
    with pytest.raises(InputError, match=r"garbled.*--encoding"):
        read(data, by="line")
    assert read(data, by="line", encoding="gbk").segment.tolist() == ["火灾", "汽车"]


def test_another_code_page_is_named_by_option(read):
    data = "kwota\n12,5 zł\n7,25 zł\n".encode("cp1250")
    with pytest.raises(InputError, match="--encoding"):
        read(data)
    assert read(data, encoding="cp1250").amount.tolist() == [12.5, 7.25]


@pytest.mark.parametrize(
    "text",
    [
        "loss/1234.56/250/98000.5",
        "1234.56/250/98000.5",
        "loss/1,234.56/250/98,000.50",
        "1,234.56/250/98,000.50",
        'loss/"1,234.56"/250/"98,000.50"',
        "loss/1234,56/250,0/98000,5",
        "1.234,56/250,00/98.000,50",
        "Loss, EUR/1234,56/250,00/98000,5",
        "Claim amount/1 234,56/250/98\u202f000,5",
        "loss/1'234.56/250.-/98’000.50",
        "loss/$1,234.56/ $ 250 /USD 98,000.50",
        "loss/kr. 1.234,56/kr.250,-/98.000,5 DKK",
        "loss/1.23456E+03/+2.5e2/９８０００.５",
        'loss/="1234.56"/\'250/98000.5',
        "id,loss/1,1234.56/2,250/3,98000.5",
        "id;x/1;1234,56/2;250,0/3;98000,5",
        "1;1234,56/2;250,0/3;98000,5",
        "A\t1234.56/B\t250/C\t98000.5",
        "id|loss/1|1234.56/2|250/3|98000.5",
        "id  loss/1  1234.56/2      250/3  98000.5",
        "name loss/a 1234,56/b 250,0/c 98000,5",
        'id, loss, note/1, "1,234.56" , "a, b"/2, 250, c/3, 98000.5, d',
        "loss,note/1234.56,a;1/250,b;2/98000.5,c;3",
        "sep=;/id;loss/1;1234,56/2;250/3;98000,5",
        "id,loss/1,1234.56,/2,250,/3,98000.5,",
        ",loss/0,1234.56/1,250/2,98000.5",
        ",,/, LOSS ,/,1234.56,//,250,/  /,98000.5,/,,",
        "Claims/Year,2023/Rows,3//ref,loss/A,1234.56/B,250/C,98000.5",
        "Fire claims, Denmark, gross/as at May, 2024/ref;x/A;1234,56/B;250/C;98000,5",
        "Claims/2023/loss/1234.56/250/98000.5",
        "My report/x/1234.56/250/98000.5",
        "Claims/1,1234.56/2,250/3,98000.5",
        "id,loss/,-/1,1234.56/2,250/3,98000.5",
        "id,loss/,EUR/1,1234.56/2,250/3,98000.5",
        "Policy,,Money/id,line,loss/1,a,1234.56/2,b,250/3,c,98000.5",
        "id,loss,2021/1,1234.56,4/2,250,5/3,98000.5,9",
        "id,loss/1,1234.56/2,250/3,98000.5//Source: the claims system",
        "```csv/loss/1234.56/250/98000.5/```",
        'loss,note/1234.56,"two/lines"/250,12" pipe/98000.5,c',
        "Loss (net of excess),Claim No,Loss Year,Loss ratio/1234.56,7,2020,0.5/250,4,2021,1/98000.5,9,2021,2",
    ],
)
def test_reads_like_a_clean_file(read, text):
    assert read(text).amount.tolist() == AMOUNTS


def test_cells_that_could_be_read_as_one_number(read):
    assert read("id loss/1 234/2 567").amount.tolist() == [234, 567]
    assert read('loss,"claim/id"/5,1/7,3').amount.tolist() == [5, 7]


def test_indian_grouping(read):
    assert read("loss/₹1,23,456.5/Rs. 12,34,56,789").amount.tolist() == [123456.5, 123456789]


@pytest.mark.parametrize(
    ("text", "message", "options", "amounts"),
    [
        ("loss/1.234/250/12.500", "--decimal", {"decimal": ","}, [1234, 250, 12500]),
        ("loss/1.234/250/12.500", "1234 or 1.234", {"decimal": "point"}, [1.234, 250, 12.5]),
        ('id,loss/1,"1,234"/2,"12,500"', "--decimal", {"decimal": "."}, [1234, 12500]),
        ("12,5/7,25/130,1", "one number or two columns", {"decimal": "comma"}, [12.5, 7.25, 130.1]),
        ("12,5/7,25/130,1", "--delimiter none", {"delimiter": "none"}, [12.5, 7.25, 130.1]),
        ("12,5/7,25/130,1", "--delimiter comma", {"delimiter": "comma", "amount": 1}, [12, 7, 130]),
        ("Paid, Year/12,2020/7,2021", "--delimiter", {"delimiter": ","}, [12, 7]),
        ("12,5/7,25/130,1", "--amount", {"amount": 2}, [5, 25, 1]),
        ("12,5/7,25/130,1", "--amount", {"amount": 1, "decimal": "."}, [12, 7, 130]),
        ("Paid,Incurred/1,2/3,5", "'Paid', 'Incurred'.*--amount", {"amount": " incurred"}, [2, 5]),
        ("Paid,Reserve/1,2/3,5", "several columns", {"amount": "paid"}, [1, 3]),
        ("Cost centre,Claim/1,2/3,5", "several columns", {"amount": "claim"}, [2, 5]),
        ("a,b/1,2/3,5", "several columns", {"amount": "2"}, [2, 5]),
        ("id,year/1,2020/3,2021", "no column looks like", {"amount": "year"}, [2020, 2021]),
        ("loss,loss/1,2/3,5", "several columns", {"amount": "column 2"}, [2, 5]),
        ("loss,lower,upper/1,0,2/3,2,5", "both amounts", {"amount": "loss"}, [1, 3]),
        ("lower,upper,k/0,2,7/2,4,9", "--count", {"count": "k"}, [1, 3]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(read, text, message, options, amounts):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options).amount.tolist() == amounts


@pytest.mark.parametrize(
    ("delimiter", "sign"),
    [("^", "^"), ("]", "]"), ("TAB", "\t"), ("\\t", "\t"), ("space", "  "), ("bar", "|")],
)
def test_a_given_delimiter(read, delimiter, sign):
    text = 'id~loss/a~ "1,234.56"/b~250/c~98000.5'.replace("~", sign)
    assert read(text, delimiter=delimiter).amount.tolist() == AMOUNTS


def test_a_delimiter_is_for_text_alone():
    with pytest.raises(InputError, match=r"--delimiter .* only to text"):
        read_claims([5, 7], delimiter=",")


@pytest.mark.parametrize("text", ["loss,line/5,Ærø/7,x", "Coût,line/5,é/7,x", "loss,line/5,₹/7,“x”"])
def test_short_files_in_utf_8_are_never_taken_for_another_encoding(read, text):
    claims = read(text, by="line")
    assert claims.segment.tolist() == [row.split(",")[1] for row in text.split("/")[1:]]


def test_zero_bytes_tell_utf_16_from_padding(read):
    assert read(b"loss,line\n5,a\0\0\0\0\n7,b\0\0\0\0\n" + b"\0" * 99).amount.tolist() == [5, 7]
    assert read(f"{'Пожар' * 200}\nloss\n5\n7\n".encode("utf-16")).amount.tolist() == [5, 7]
    with pytest.raises(InputError, match="--encoding"):
        read("15\n27\n39\n".encode("utf-16-le")[:-1])


def test_odd_rows_keep_their_places(read):
    claims = read('loss,line,note/1,a,x/2,b/3,c,"two/lines"/4,d/5,e,"Big" fire', by="line")
    assert (claims.amount.tolist(), "".join(claims.segment)) == ([1, 2, 3, 4, 5], "abcde")
    assert "read as blank: 2 rows, first row 3" in notes(claims)
    assert "count as one row: 1 row, first row 4" in notes(claims)


def test_one_column_settles_the_mark_of_another(read):
    claims = read("loss;ded/1.234,5;1.000/2.500;500", deductible="ded")
    assert claims.deductible.tolist() == [1000, 500]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("id,loss", {}, "no claims"),
        ("loss/5/5/5", {}, "all 3 claims are equal"),
        ("loss/5", {}, "only one claim"),
        (
            "id,loss/1,5/2,0/3,(250.00)/4,/5,inf/6,7-/7,9",
            {},
            "5 of 7 rows.*1 zero, 2 negative, 1 blank, 1 inf.*row 4: -250",
        ),
        ("Title//id,loss/1,5//2,-$3/3,8", {}, "row 6: -3"),
        ('loss/5/""/7', {}, "1 blank"),
        ("id,loss/A,5/B,7/Claim 3,", {}, "1 blank"),
        ("NA/5/7", {}, "1 blank"),
        ("5/6/pending/7/8", {}, "row 3: 'pending'.*--drop-invalid"),
        ("id,x/A,pending/B,3/C,4", {}, "row 2: 'pending'"),
        ("id,loss/1,5/2,approx 12/3,7", {"drop_invalid": True}, "row 3: 'approx 12'"),
        ("loss,x/12q,1.5/5q,2.5/7,9", {}, "column 'loss'.*'12q'"),
        ("id,loss/1,5/2,12¹/3,7", {}, "other text"),
        ("id,loss/1,5/2,12%/3,7", {}, "other text"),
        ("12,5/7,25/130,1", {"amount": 1}, "one number or two columns"),
        ("loss/12,5 dubloons/7,25 dubloons", {}, "other text"),
        ("Claim amount/12 zillion/7 trillion", {}, "other text"),
        ("id;loss/1;1.2.3/2;5/3;1 23", {}, "other text in 2 rows"),
        ("loss/5/6/paid/7", {}, "row 4: 'paid'"),
        ("id;loss/1;1,5/2;2.5", {}, "point in 1 row.*comma in 1 row"),
        ("loss/1.5/2.5", {"decimal": ","}, "not a comma"),
        ("loss/$5/€7", {}, "one currency"),
        ("id,loss/1,500/2,1,234.5/3,700", {}, "row 3: expected 2 cells, found 3"),
        ("id,loss/1,12,5/2,13,5", {}, "row 2: expected 2 cells"),
        ("id,loss,note/1,500,a/2,1,234.5,/3,700,b", {}, "row 3: expected 3 cells"),
        ('loss,note/1,"roof/2,b/3,c', {}, "row 2: a quotation mark"),
        ("loss/5/7", {"amount": "paid"}, "no column 'paid'.*'loss'"),
        ("loss/5/7", {"deductible": 6}, "row 2: 5.*--net"),
        ("loss/5/7", {"deductible": "1.000"}, "write 1000 or 1.0000"),
        ("loss/5/7", {"deductible": [1, 2]}, "must name a column"),
        ("loss/5/7", {"amount": "loss", "limit": "loss"}, "cannot be both"),
        ("a,b/5,6/7,8", {"lower": "a"}, "both the lower and the upper"),
        ("loss,limit/5,#REF!/7,9", {"limit": "limit", "drop_invalid": True}, "#REF!"),
        ("loss,censored/5,maybe/7,no", {}, "row 2: 'maybe'"),
        ("loss/5/7", {"sheet": "a"}, "--sheet"),
        ("loss/5/7", {"delimiter": "::"}, "one sign, or one of comma"),
        ('loss,note/1,"roof/2,"b"/3,c', {}, "row 2: a quotation mark"),
        ('loss,note/1,a/2,"b', {}, "row 3: a quotation mark"),
        ("loss/5/7", {"decimal": ";"}, "point"),
        ("loss/5/7", {"encoding": "klingon"}, "Unknown encoding"),
        (b"loss\n5\xff\n7", {"encoding": "utf-8"}, "not valid utf-8"),
        ('{"loss": [1, 2]}', {}, "expected CSV"),
        (bytes(range(256)), {}, "expected CSV"),
        (b"\xd0\xcf\x11\xe0....", {}, "xls"),
        (b"PK\3\4....", {}, "xlsx"),
        (b"PAR1....", {}, "Parquet"),
        (b"\x1f\x8b....", {}, "cannot be read"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_claims(tmp_path / "none.csv")
    with pytest.raises(InputError, match="cannot be read"):
        read_claims(tmp_path)


def test_invalid_rows_are_left_out_on_request_and_counted(read):
    claims = read("id,loss/1,5/2,0/3,(250.00)/4,/5,#DIV|0!/6,9", drop_invalid=True)
    assert (claims.amount.tolist(), claims.left_out) == ([5, 9], 4)
    assert "Left out 4 of 6 rows: 1 zero, 1 negative, 2 blank" in notes(claims)


def test_every_skipped_row_is_in_the_notes(read):
    text = notes(read("Report//id,loss/1,5//2,7/Total,12/End of report"))
    for part in (
        "row 1: 'Report'",
        "empty: 1 row (row 5)",
        "row 7: 12",
        "remarks below the claims: 1 row (row 8)",
    ):
        assert part in text


def test_terms_in_doubt_are_refused_until_they_are_named(read):
    text = "Loss,Excess,Policy Limit,Count,Capped/600,500,,2,no/900,0,900,1,yes"
    ignored = {}
    for role in ("deductible", "count"):
        with pytest.raises(InputError, match=f"--{role} none"):
            read(text, **ignored)
        ignored[role] = "none"
    claims = read(text, **ignored, limit="none", censored="none")
    assert (claims.n, claims.deductible.max(), claims.is_censored.any()) == (2, 0, False)
    claims = read(text, deductible="excess", limit="policy_limit", count="count", censored="capped")
    assert (claims.n, claims.limit.tolist()) == (3, [float("inf"), 900])


@pytest.mark.parametrize("flags", ["yes no", "TRUE FALSE", "1 0", "1.0 0.0", "Y n", "WAHR FALSCH", "x "])
def test_flags(read, flags):
    text = "loss,censored/5,{}/7,{}".format(*flags.split(" "))
    assert read(text).is_censored.tolist() == [True, False]
    assert not read(text, censored="none").is_censored.any()


def test_numbers_as_options(read):
    claims = read("loss/1500000/2500000", deductible="1,200,000", limit="2e6")
    assert (claims.deductible[0], claims.limit[0]) == (1.2e6, 2e6)


def test_several_currencies_in_a_column_of_their_own(read):
    with pytest.raises(InputError, match=r"several currencies \(EUR, USD\)"):
        read("loss,Currency/5,EUR/7,USD")
    assert read("loss,Currency/5,EUR/7,€/9,").n == read("loss,ccy/5,EUR/7,USD/9,", currency="none").n == 3


def test_segments_spelled_in_several_ways(read):
    claims = read("loss,line/1,FIRE/2,Fire/3,Fire/4,Fire./5,Motor", by="line")
    assert claims.segment.tolist() == ["Fire"] * 4 + ["Motor"]
    assert "'FIRE' as 'Fire'" in notes(claims)


def test_gzip(read):
    assert read(gzip.compress(b"loss\n5\n7\n")).amount.tolist() == [5, 7]


@pytest.mark.parametrize("odd", ['"a\nb"', '"a,b"', ' "a,b"', None])
def test_blocks_join_up(read, monkeypatch, odd):
    monkeypatch.setattr(text_module, "BLOCK", 397)
    rows = [f"{i}.5" + (",é" if i % 37 else "" if odd is None else "," + odd) for i in range(1, 900)]
    text = "loss,note\n" + "\n".join(rows)
    assert read(text.replace("\n", "\r\n")).amount.tolist() == [i + 0.5 for i in range(1, 900)]
    with pytest.raises(InputError, match="row 901: -1"):
        read(text + "\n-1,x")
    with pytest.raises(InputError, match="row 901: a quotation mark"):
        read(text + '\n1,"x\n2,y\n3,z\n')


def test_limits_on_size(read, monkeypatch, tmp_path):
    assert meaning.MAX_ROWS >= 10_000_000
    monkeypatch.setattr(meaning, "MAX_ROWS", 10)
    for rows in (11, 1000):
        with pytest.raises(InputError, match="more than 10 rows"):
            read("loss\n" + "1\n2\n" * rows)
    monkeypatch.setattr(files, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than"):
        read(gzip.compress(b" " * 1000))


def test_a_cell_that_names_an_encoding_does_not_choose_it(read):
    claims = read("loss,town,remark\n1,Zürich,charset=windows-1252\n5,Köln,none\n".encode(), by="town")
    assert claims.segment.tolist() == ["Zürich", "Köln"]
