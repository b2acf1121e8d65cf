import datetime
import subprocess
import sys
import zipfile
from fractions import Fraction

import pytest
from openpyxl import Workbook

from misreport.errors import BadInput
from misreport.io import parse_number, read_profile, read_text


def exact(numbers):
    return tuple(map(Fraction, numbers.split()))


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "profile"
        if isinstance(content, dict):
            book = Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" +3 ", "3"),
        ("0.1", "1/10"),
        ("−2.5E-3", "-1/400"),
        ("5/2", "5/2"),
        ("１２", "12"),
        ("0e999999999", "0"),
        ("8:45", "35/4"),
        ("0:00:36", "1/100"),
        ("24:00", "24"),
        ("12:30 AM", "1/2"),
        ("12 p.m.", "12"),
        ("8:45pm", "83/4"),
    ],
)
def test_numbers_are_exact(text, value):
    assert parse_number(text) == Fraction(value)


@pytest.mark.parametrize(
    "text",
    ["", "nan", "-inf", "1/0", "1e999999999", "1e-999999999", "1,5", "2²", "1½", "8:60", "25:00"],
)
def test_bad_numbers_are_named(text):
    with pytest.raises(BadInput) as error:
        parse_number(text)
    assert repr(text) in str(error.value)


@pytest.mark.parametrize("text", ["9" * 5000, "9" * 400 + "/1", "1/" + "9" * 400], ids=len)
def test_huge_numbers_give_short_messages(text):
    with pytest.raises(BadInput) as error:
        parse_number(text)
    assert len(str(error.value)) < 200


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
def test_text_is_decoded(save, encoding, end):
    path = save(f"durée{end}1{end}".encode(encoding))
    assert read_text(path, limit=100) == "durée\n1\n"


def test_other_code_pages_are_recognised(save):
    text = "название города;время прибытия\nМосква;1\n"
    assert read_text(save(text.encode("cp1251")), limit=100) == text


def test_unusable_files_are_refused(save, tmp_path):
    with pytest.raises(BadInput, match="does not exist"):
        read_text(tmp_path / "absent", limit=100)
    with pytest.raises(BadInput, match="folder"):
        read_text(tmp_path, limit=100)
    with pytest.raises(BadInput, match="binary"):
        read_text(save(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), limit=100)
    with pytest.raises(BadInput, match="limit of 100 bytes"):
        read_text(save("1" * 101), limit=100)


@pytest.mark.parametrize(
    "content",
    [
        "0.1\n2.5\n-3",
        "0.1 2.5  -3\n",
        "0.1, 5/2, −3,",
        "0,1;2,5;-3",
        "0,1 2,5 -3",
        "Sites\n0.1,2.5,-3",
        "x\n0,1\n2,5\n-3\n",
        "0,1\n2,5\n-3\n",
        ",x\n0,0.1\n1,2.5\n2,-3\n",
        ",0\n0,0.1\n1,2.5\n2,-3\n",
        "x\n1 0.1\n2 2.5\n3 -3\n",
        "x,\n0.1,1.0\n2.5,2.0\n-3,3.0\n",
        "#,x\n1,0.1\n2,2.5\n3,-3\n",
        "id\tx\n7\t0.1\n8\t2.5\n9\t-3\n",
        "A,0.1\nB,2.5\nC,-3\n",
        'name,x\n"A, a" ,"0,1"\n"B\nb","2,5"\nC,-3\n',
        "sep=;\nname;x\nA;0,1\n;\nB;2,5\nC;-3\n",
        "Survey of 2024\n\n# checked\nx\n0.1\n\n2.5\n-3\n",
        "Year,2024\n\nname,x\nA,0.1\nB,2.5\nC,-3\n",
        '[0.1, "5/2", -3]',
        "[[0.1], [2.5], [-3]]",
        '{"k": 2, "locations": [0.1, 2.5, -3]}',
        '{"agents": [{"id": 1, "x": 0.1}, {"id": 2, "x": 2.5}, {"id": 3, "x": -3}]}',
        '{"x": 0.1}\n{"x": 2.5}\n{"x": -3}\n',
        '{"0": 0.1, "1": 2.5, "2": -3}',
        '{"name": {"0": "A", "1": "B", "2": "C"}, "x": {"0": 0.1, "1": 2.5, "2": -3}}',
        '{"0": {"x": 0.1}, "1": {"x": 2.5}, "2": {"x": -3}}',
        '{"columns": ["x"], "index": [0, 1, 2], "data": [[0.1], [2.5], [-3]]}',
        '{"name": "x", "index": [0, 1, 2], "data": [0.1, 2.5, -3]}',
        '{"schema": {}, "data": [{"index": 0, "x": 0.1}, {"index": 1, "x": 2.5}, {"x": -3}]}',
        {
            "Notes": [["Read me"]],
            "Data": [["Survey"], [], [None, "x"], [0, 0.1], [1, 2.5], [2, -3]],
        },
        {"Data": [[], [None, 0.1], [None, "2,5"], [None, -3]]},
        {"Data": [[None, 0.1, 2.5, -3]]},
    ],
)
def test_every_form_gives_the_same_profile(save, content):
    assert read_profile(save(content)).locations == exact("1/10 5/2 -3")


@pytest.mark.parametrize(
    ("content", "column", "locations"),
    [
        ("a,b\n1,5\n2,7\n", " B", "5 7"),
        ("1,5\n2,7\n", "2", "5 7"),
        ("x\n1,234\n2,5\n", None, "1.234 2.5"),
        ("n;x\nA;1.234,5\nB;2.000\n", None, "1234.5 2000"),
        ('x\n"1,234.5"\n"2,000"\n', None, "1234.5 2000"),
        ("x\n1 234\n5\n", None, "1234 5"),
        ("8:45 am 8:45 pm", None, "8.75 20.75"),
        ("arrival time\n8:45 AM\n8:45 PM\n", None, "8.75 20.75"),
        ('{"a": [1, 2, 3], "b": [4]}', "b", "4"),
        ({"S": [[1.234], ["2,5"]]}, None, "1.234 2.5"),
        ({"S": [[datetime.time(8, 45)], [datetime.timedelta(hours=24)]]}, None, "8.75 24"),
        ({"S": [["a"], [1]], "T": [["b"], [2]]}, "b", "2"),
        ({"S": [["a"], [1]], "T": [["a"], [2]]}, "T!a", "2"),
    ],
)
def test_columns_and_spellings(save, content, column, locations):
    assert read_profile(save(content), column).locations == exact(locations)


def test_notes_say_what_was_taken_and_left(save):
    profile = read_profile(save("# ward B\nArrivals\n\n,time\n1,11:00\n2,8:45\n"))
    assert profile.locations == exact("11 8.75")
    assert profile.notes == (
        "Passed over as a comment: line 1.",
        "Passed over as a title: line 2 ('Arrivals').",
        "Took the locations from column 2 'time'.",
        "Read clock times as hours after midnight: 8:45 is 8.75.",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no locations"),
        ("x\n", "no locations"),
        ("[]", "no locations"),
        ("a,b\n1,5\n2,7\n", "column 1 'a'.*column 2 'b'.*--column"),
        ("1,5\n2,7\n", "Line 1.*'1,5'.*--column"),
        ("x\n1,5\n", "Line 2.*'1,5'"),
        ("A,1\n\nB,oops\nC,2\nD,3\n", "Line 3: 'oops'"),
        pytest.param("[" + "1," * 1_001_000 + "1]", "1,000,000", id="long list"),
        ("1,234", "Line 1.*'1,234'"),
        ("1,5, 2,5", "Line 1"),
        ("x\n980\n1,234\n", "Line 3: '1,234'.*1234 or 1.2340"),
        ("n;x\nA;980\nB;1.234\n", "Line 3: '1.234'"),
        ("x\n1.5\n2,5\n3\n", "Line 3: '2,5'"),
        ("x\n1\nabc\n2\n", "Line 3: 'abc'"),
        ("x\nabc\n1\n2\n", "Line 2: 'abc'"),
        ("x\nNaN\n1\n2\n", "Line 2: 'NaN'"),
        ("n/a\n1\n2\n", "'n/a'"),
        ("x\n1\n#N/A\n2\n", "Line 3: '#N/A'"),
        ('x\n1\n""\n2\n', "Line 3.*empty"),
        ("1,,3", "Line 1.*empty"),
        ("name,x\nA,\nB,2\nC,3\n", "Line 2.*empty"),
        ("name,x\nA,oops\nB,2\nC,3\n", "Line 2: 'oops'"),
        ("A,\nB,2\nC,3\n", "Line 2.*2 cells"),
        ("name,x\nA,1\nB,2,5\n", "column 3"),
        ("name,x\nA,1\nB,C,2\nD,3\n", "column 3"),
        ("name,x\nA,1\nB,2,old\n", "Line 3.*3 cells"),
        ('name,x\nA,1\n"B,2\nC,3\n', "Line 3.*quotation"),
        ("name,x\nA,1\nB,2\nTotal,3\n", "Line 4: 'Total'"),
        ("name,x\nA,1\nB,2\n,3\n", "Line 4.*total"),
        ("t\n8:45\n9.30\n", "Line 3: '9.30'"),
        (",day\n1,Monday\n2,Friday\n", "--column"),
        ("[1, null]", "Item 2.*empty"),
        ("[1, true]", "Item 2: 'true'"),
        ("[1, 1e999999999]", "Item 2.*too large"),
        ("[1,\n2", "Line 2.*JSON"),
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        pytest.param("1\n" * 1_001_000, "1,000,000", id="long"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        ({"S": [[1], ["=A1+1"], [3]]}, "Row 2.*formula"),
        ({"S": [[1]], "T": [[2]]}, "'S', 'T'.*--column"),
    ],
)
def test_nothing_is_dropped_or_guessed(save, content, message):
    with pytest.raises(BadInput, match=message):
        read_profile(save(content))


def test_an_unknown_column_lists_the_known_ones(save):
    with pytest.raises(BadInput, match=r"no column 'c'.*'a'.*'b'"):
        read_profile(save("a,b\n1,2\n"), "c")


def test_a_workbook_is_measured_unpacked(tmp_path):
    path = tmp_path / "large.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(50_000_001))
    with pytest.raises(BadInput, match="50 MB"):
        read_profile(path)


def test_importing_is_light():
    code = "import sys, misreport.io; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"openpyxl", "charset_normalizer"} & set(loaded)
