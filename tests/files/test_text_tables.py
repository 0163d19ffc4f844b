import csv
import io
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from marketsim import Context, InputError, TableFile, TooLargeError, read_table
from marketsim.tables import cells

CLEAN = "name,price,size\nPeñón,1234.5,1500\nNO,-0.125,2\n007,126.345,3\nNA,0,4\n"
RESULT = (["Peñón", "NO", "007", "NA"], [1234.5, -0.125, 126.345, 0], [1500, 2, 3, 4])
HEADER, *ROWS = CLEAN.splitlines(keepends=True)


def read(content, **options):
    context = Context(folder=None, files={"t.csv": content.encode() if isinstance(content, str) else content})
    source = TableFile(file="t.csv", **options)
    table = read_table(context, source, ["name", "price", "size"], ["probability"], numeric=["price", "size"])
    return table.text("name"), table.numbers("price").tolist(), table.numbers("size").tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_dialect_gives_the_clean_result(encoding):
    conventions = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "’")]
    for delimiter, line_end, marks in itertools.product(",;\t|", ["\n", "\r\n", "\r", "\r\r\n"], conventions):
        spelling = str.maketrans({".": marks[0], ",": marks[1]})
        writer = csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=line_end)
        writer.writerow(["name", "price", "size"])
        for name, *numbers in zip(*RESULT, strict=True):
            writer.writerow([name, *(f"{number:,}".translate(spelling) for number in numbers)])
        assert read(text.getvalue().encode(encoding)) == RESULT


LAYOUTS = {
    "headings": CLEAN.replace(HEADER, " NAME\xa0, Price (EUR/MWh) ,Size [MW]\n"),
    "order and extras": "".join(f"x,{c},{a},,{b}\n" for a, b, c in csv.reader([HEADER, *ROWS])),
    "titles": 'Bids; June, 2025\n"Price list"\n\n,,\n' + CLEAN,
    "empty rows and comments": CLEAN.replace("\n", "\n\n , ,\n# a note\n"),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "spaces and quotes": "".join(f' "{a}" , "{b}" ,  {c} \n' for a, b, c in csv.reader([HEADER, *ROWS])),
    "delimiter at each end": CLEAN.replace("\n", ",\n"),
    "delimiter at the end of data": HEADER.replace("\n", ",note\n") + "".join(ROWS).replace("\n", ",x,\n"),
    "notes": CLEAN.replace("size", "size,note").replace("1500", '1500,"two\nlines, ""quoted"""'),
    "joined files": "".join(f"\ufeffReport,part {part}\n\n{HEADER}{row}" for part, row in enumerate(ROWS)),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_result(layout):
    assert read(LAYOUTS[layout]) == RESULT


def test_a_row_that_resembles_a_title_or_a_header_is_still_data():
    assert read("a,b,c\nname,price,size\na,1,2\nname,3,4\n#1,5,6\n") == (["a", "name", "#1"], [1, 3, 5], [2, 4, 6])


def test_a_name_has_one_spelling_however_its_accents_are_encoded():
    assert read(HEADER + "n\u0303,1,1\nñ,1,1\nÑ,1,1\n")[0] == ["n\u0303", "n\u0303", "Ñ"]


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "−5": -5,
        "(5)": -5,
        "5-": -5,
        "+.5": 0.5,
        "1,5E+03": 1500,
        "0,125": 0.125,
        "1234,567": 1234.567,
        "1.234.567": 1234567,
        "1\u202f234,567": 1234.567,
        "12,34,567.5": 1234567.5,
        "-$1,234.50": -1234.5,
        "7,25 €": 7.25,
        "0,7 %": 0.007,
    }.items(),
)
def test_spellings_of_numbers(text, value):
    assert read(f"name;price;size\na;{text};1\n")[1] == [value]


@pytest.mark.parametrize(
    "text", ["NaN", "inf", "1e999", "2e15", "", "n/a", "1_000", "5 MW", "1.2.3", "12 34", "1,23.4", "2²", "--1", "1/2"]
)
def test_what_is_not_a_finite_number_is_refused(text):
    with pytest.raises(InputError, match=r"^t.csv, line 3, column 'Price': "):
        read(f"name;Price;size\na;1;1\nb;{text};1\n")


@pytest.mark.parametrize(
    ("delimiter", "text", "with_point", "with_comma"),
    [(";", "1.500", 1.5, 1500), (";", "1,500", 1500, 1.5), ("\t", "-1.500", -1.5, -1500), (",", '"1,500"', 1500, 1.5)],
)
def test_an_ambiguous_number_needs_another_cell_or_the_option(delimiter, text, with_point, with_comma):
    table = "name|price|size\na|7|2000\nb|{}|{}\n".replace("|", delimiter)
    with pytest.raises(InputError, match=r"line 3, column 'price': .* option `decimal`"):
        read(table.format(text, 1))
    for mark, value in ((".", with_point), (",", with_comma)):
        assert read(table.format(text, 1), decimal=mark)[1] == [7, value]
        assert read(table.format(text, f'"2{mark}5"'))[1] == [7, value]


def test_a_point_in_a_comma_separated_file_is_a_decimal_point():
    assert read(HEADER + "a,126.345,1.500\n") == (["a"], [126.345], [1.5])


def test_names_are_no_evidence_of_the_decimal_mark():
    with pytest.raises(InputError, match="option `decimal`"):
        read("name;price;size\n1.1;1.500;1\n")


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(
    st.lists(st.tuples(st.integers(-(10**7), 10**7), st.integers(0, 4)), min_size=1, max_size=3),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]),
)
def test_numbers_are_read_rightly_or_not_at_all(numbers, marks):
    values = [digits / 10**places for digits, places in numbers]
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    texts = [f"{value:,.{places}f}".translate(spelling) for value, (_, places) in zip(values, numbers, strict=True)]
    table = "name;price;size\n" + "".join(f"a;{text};1\n" for text in texts)
    assert read(table, decimal=marks[0])[1] == values
    try:
        assert read(table)[1] == values
    except InputError as error:
        assert "no other cell says which" in error.message  # noqa: PT017


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("Волга", "cp1251"), ("Peñón", "cp850")])
def test_another_code_page_must_be_named(name, encoding):
    content = f"{HEADER}{name},1,1\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: .* option `encoding`"):
        read(content)
    assert read(content, encoding=encoding)[0] == [name]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the file has no header"),
        (HEADER, "header but no rows"),
        ("Title\nname;cost;size\na;1;1\n", "line 2: there is no column 'price'.* 'name', 'cost' and 'size'"),
        ("name,price,size,Price\n", "'price' is there more than once"),
        ("name,prise,size,probabilty\n", "'probabilty' looks like a misspelt 'probability'"),
        ("name,price,size,prob\n", "'prob' looks like a misspelt 'probability'"),
        ("a,1,1\n" + CLEAN, "line 1: this row looks like data"),
        (CLEAN + "name,size,price\na,1,2\n", "line 6: this header differs"),
        (HEADER + "a,1,1\nb,1,5,2\n", "line 3: this row has 4 cells and the header has 3"),
        ("name,price,size,note\nb,1,5,2,\na,1,1,\n", "line 3: this row has 4 cells and line 2 has 5"),
        ("name,price,size,note\na,1,1\nb,1,5,2\n", "line 3: this row has 4 cells and line 2 has 3"),
        ("name,price,size,rank\na,1,1,7\nb,2,8\n", "line 3: this row has 3 cells and line 2 has 4"),
        (HEADER + "a,1\n", "line 2, column 'size': the cell is empty"),
        ('name,price,size,note\na,1,1,"open\nb,2,2,\n', "line 2: a quote is not closed"),
        ('name,price,size,note\na,1,1,"open\nb,2,2,"shut"\n', "line 2: a quote is not closed"),
        ('name,price,size,note\na,1,1,"two\nlines"\nb,x,1,\n', "line 4, column 'price'"),
        ("name;price;size\na;1.5;1\nb;2;2,5\n", r"line 3, column 'size': '2,5' .* '1.5' \(t.csv, line 2"),
        (HEADER + "a,$1,1\nb,£1,1\n", "line 3, column 'price': .* differ in currency"),
        (CLEAN.encode() + "ñ,1,1\n".encode("cp1252"), "line 6: this is not UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "not UTF-16"),
        (CLEAN + "\0\0", "line 6: the file holds binary data"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls workbook"),
        (b"\x1f\x8b\x08", "gzip"),
    ],
)
def test_faults_are_placed_and_explained(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options():
    assert TableFile.model_validate("t.csv") == TableFile(file="t.csv")
    assert read(CLEAN.replace(",", " "), delimiter=" ") == read(CLEAN.replace(",", "\t"), delimiter="tab") == RESULT
    with pytest.raises(InputError, match="not a number with a decimal comma"):
        read(CLEAN, decimal=",")
    with pytest.raises(InputError, match="Remove the option `sheet`"):
        read(CLEAN, sheet="Bids")


@pytest.mark.parametrize(
    "option", [{"encoding": "klingon"}, {"encoding": "zlib"}, {"encoding": "punycode"}, {"delimiter": '"'}]
)
def test_unusable_options_are_refused(option):
    with pytest.raises(ValidationError, match=r"unknown encoding|cannot separate"):
        TableFile(file="t.csv", **option)


def test_too_many_rows_are_refused():
    with pytest.raises(TooLargeError, match="10,000,000 rows"):
        read(HEADER + "\n" * (cells.ROWS + 1))
