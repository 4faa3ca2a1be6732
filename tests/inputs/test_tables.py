"""The shared reader: a file as people save it gives what the clean one gives, or a clear error."""

import gzip
import io
import sys
import zipfile

import pandas as pd
import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.inputs.tables import options, reader
from sdu_opt.inputs.tables.assignments import read_assignment
from sdu_opt.inputs.tables.spreadsheet import protect, unprotect

CLEAN = "cell,time,traffic\n007,t1,1234.5\n007,t2,2\nNA,t1,12.25\nNA,t2,2000\n"
EXPECTED = [[1234.5, 2], [12.25, 2000]]
GERMAN = "cell;time;traffic\n007;t1;1.234,5\n007;t2;2\nNA;t1;12,25\nNA;t2;2.000\n"


@pytest.fixture
def load(tmp_path):
    def build(content, ids=("007", "NA"), suffix="csv", sheet="", **more):
        path = tmp_path / f"w.{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        cells = pd.DataFrame({"cell": ids, "x": range(len(ids)), "y": 0})
        return sdu_opt.build(cells=cells, workload=f"{path}{sheet}", k=1, **more)

    return build


def workbook(**sheets):
    openpyxl = pytest.importorskip("openpyxl")
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.number_format = "000"
    book.save(stream)
    return stream.getvalue()


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "spaces between thousands": GERMAN.replace(".", "\xa0").encode("cp1252"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("2000", '"2,000"'),
    "declared separator": "sep=;\n" + GERMAN,
    "title": "Traffic, March\n\n" + CLEAN,
    "padded title": "Traffic,,\nDate,2024-03-01,\n,,\n" + CLEAN,
    "units": CLEAN.replace("traffic\n", "traffic\n,,bytes\n"),
    "totals": CLEAN + "Total,,3248.75\n",
    "empty rows": CLEAN.replace("\nNA", "\n\n  \n,,\nNA"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "capitals": CLEAN.replace("cell,time,traffic", "Cell ID,TIME,Traffic (MB)"),
    "aligned with spaces": CLEAN.replace(",", "   "),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(load, form):
    city = load(SAVED[form])
    assert (city.cells, city.periods) == (("007", "NA"), ("t1", "t2"))
    assert city.workload.tolist() == EXPECTED


@pytest.mark.parametrize(
    ("codec", "ids"),
    [
        ("cp1252", ("Zürich", "São Paulo")),
        ("cp1251", ("Москва", "Тверь")),
        ("gbk", ("北京", "海淀")),
        ("gbk", ("徐汇区", "武侯祠")),
        ("big5", ("台北車站", "高雄港")),
        ("cp932", ("東京タワー", "大阪")),
    ],
)
def test_code_pages_are_recognised_with_a_notice(load, caplog, codec, ids):
    assert load(f"cell,load\n{ids[0]},1\n{ids[1]},2\n".encode(codec), ids).cells == ids
    assert "not UTF-8" in caplog.text


def test_an_unclear_code_page_is_refused_only_where_it_touches_an_id(load):
    korean = "cell,load\n서울,1\n".encode("cp949")
    with pytest.raises(InputError, match=r"line 2 is not UTF-8.*`encoding`"):
        load(korean, ["서울"])
    assert load(korean, ["서울"], encoding="cp949").cells == ("서울",)
    assert load("cell,load,note\nNA,1,서울\n".encode("cp949")).cells == ("NA",)


def test_ids_that_are_all_digits_stay_text_in_any_column(load):
    for text in ("cell,load\n007,1\n7,2\n", "load,\n1,007\n2,7\n"):
        assert load(text, ["007", "7"]).workload.tolist() == [[1], [2]]


@pytest.mark.parametrize(
    ("end", "late"), [("\n", "007"), ("\r", "007"), ("\n", '"007"'), ("\n", "+7"), ("\n", "7.0")]
)
def test_one_late_id_among_plain_integers_keeps_its_spelling(load, end, late):
    rows, ids = "\n".join(f"7,{hour},1" for hour in range(120)), ("7", late.strip('"'))
    assert load(f"cell,hour,load\n{rows}{end}{late},0,1\n", ids).cells == ids


def test_a_large_file_gives_the_same_values_and_row_numbers(load, monkeypatch):
    monkeypatch.setattr(reader, "_LARGE", 0)
    assert load(GERMAN).workload.tolist() == EXPECTED
    for last, message in (("NA,t2,2,0", " has 4"), ('NA,t2,"2', ": a quote"), ("NA,t2,x", ", col")):
        with pytest.raises(InputError, match=f"row 206{message}"):
            load(CLEAN + "NA,t2,1\n" * 200 + last)


def test_a_separator_that_could_be_either_mark_needs_the_flag(load):
    text = "cell;load\n007;1.234\nNA;12\n"
    with pytest.raises(InputError, match=r"row 2.*'1\.234' is ambiguous.*decimal=','"):
        load(text)
    assert load(text, decimal=",").workload.tolist() == [[1234], [12]]
    assert load(text, decimal=".").workload.tolist() == [[1.234], [12]]


def test_what_a_late_row_shows_about_the_decimal_mark_applies_to_all(load):
    rows = "".join(f"007;{hour};1.000\n" for hour in range(300))
    city = load(f"cell;hour;load\n{rows}007;300;0,5\n")
    assert city.workload[0, [0, -1]].tolist() == [1000, 0.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("cell,load\n", "no rows"),
        ("007,5\nNA,6\n", "has no header"),
        ("007,2024-01-01,5\nNA,2024-01-01,6\n", "has no header"),
        (CLEAN.replace("2000", "2,000"), "row 5 has 4 fields"),
        (CLEAN + "NA,t2,1\n" * 200 + "NA,t2,2,000\n", "row 206 has 4 fields"),
        (CLEAN.replace("2000", "#DIV/0!"), "row 5, column 'traffic': '#DIV/0!' is not a number"),
        (CLEAN.replace("2000", "-3"), "row 5, column 'traffic': -3 is negative"),
        (CLEAN.replace("2000", "inf"), "row 5.*not finite"),
        (CLEAN.replace("2000", '"20'), "row 5: a quote is never closed"),
        (CLEAN.replace("NA,t2", ",t2"), "row 5, column 'cell' is empty"),
        (GERMAN.replace("12,25", "12.25"), "has a decimal comma, but row 4"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated gzip"),
        (b"PK\x03\x04 cut off", "xlsx|extra"),
        (b"PAR1\0 cut off", "Parquet"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_is_named_with_the_place_and_the_cause(load, content, message):
    with pytest.raises(InputError, match=rf"w\.csv: .*(?:{message})"):
        load(content)


def test_a_workbook_gives_the_ids_that_it_shows_and_skips_sheets_of_notes(load):
    table = [["Report"], [], ["cell", "t1", "t2"], [7, 1234.5, 2], ["NA", 12.25, 2000]]
    book = workbook(Notes=[["Read me"]], Data=table)
    assert load(book, suffix="xlsx").workload.tolist() == EXPECTED


def test_one_of_several_sheets_is_chosen_by_name(load):
    book = workbook(May=[["cell", "load"], ["NA", 1]], June=[["cell", "load"], ["NA", 2]])
    with pytest.raises(InputError, match="'May', 'June'"):
        load(book, suffix="xlsx")
    assert load(book, suffix="xlsx", sheet="#June").workload.tolist() == [[2]]


def test_parquet_keeps_its_index_of_times(load):
    pytest.importorskip("pyarrow")
    hours = pd.date_range("2024-01-01", periods=2, freq="h")
    city = load(pd.DataFrame(EXPECTED, ["007", "NA"], hours).T.to_parquet(), suffix="parquet")
    assert city.workload.tolist() == EXPECTED
    assert city.periods == ("2024-01-01T00:00:00", "2024-01-01T01:00:00")


def test_a_missing_extra_says_what_to_install(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"sdu-opt\[excel\]"):
        load(b"PK\x03\x04", suffix="xlsx")


def test_a_small_file_that_would_pivot_beyond_the_limit_is_refused(load):
    ids = [f"c{n}" for n in range(15_000)]
    with pytest.raises(InputError, match=r"15,000 cells x 15,000 periods.*above the limit"):
        load("cell,time,load\n" + "".join(f"{c},{n},1\n" for n, c in enumerate(ids)), ids)


def test_short_rows_under_a_wide_header_count_at_its_width(load):
    with pytest.raises(InputError, match=r"fields.*above the limit"):
        load("cell," + ",".join(map(str, range(5000))) + "\n" + "NA,1\n" * 50_000)


def test_a_small_file_that_would_unpack_beyond_the_limit_is_refused(load, monkeypatch):
    monkeypatch.setattr(options, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than 10,000 bytes"):
        load(gzip.compress(b"0" * 100_000))
    pytest.importorskip("openpyxl")
    monkeypatch.setattr(options, "MAX_MARKUP_BYTES", 10_000)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 100_000)
    with pytest.raises(InputError, match="100,000 bytes when unpacked"):
        load(stream.getvalue())


AWKWARD = ["=1+1", "'=1+1", "''@a", "-5", "+x", "\tt", "'quoted", "007", " padded", "a,b", "NA"]


def test_protection_is_exactly_undone_and_leaves_no_formula():
    assert [unprotect(protect(text)) for text in AWKWARD] == AWKWARD
    assert not any(protect(text).startswith(tuple("=+-@\t")) for text in AWKWARD)


def test_an_assignment_with_awkward_ids_is_read_back(tmp_path):
    count = len(AWKWARD)
    city = sdu_opt.Instance([1] * count, [1], [[0]] * count, 1, cells=AWKWARD, sites=["@s"])
    rows = pd.DataFrame({"cell": map(protect, AWKWARD), "site": protect("@s"), "cost": 0.5})
    rows.to_csv(tmp_path / "assignment.csv", index=False)
    assert read_assignment(tmp_path / "assignment.csv", city) == dict.fromkeys(AWKWARD, "@s")


def test_a_cell_with_two_sites_is_refused():
    with pytest.raises(InputError, match="'a' is given to both 's' and 't'"):
        read_assignment(pd.DataFrame({"cell": ["a", "a"], "site": ["s", "t"]}))
