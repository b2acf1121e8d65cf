"""Numeric headers, counts and gaps."""

import json

import pytest
from openpyxl import Workbook

from misreport.errors import BadInput
from misreport.io import read_profile

BODY = [["Oak", -2.5], ["Elm", 0.75], ["Yew", 6]]
KM = (-2.5, 0.75, 6)


@pytest.fixture(params=[",", ";", "\t", "xlsx", "json"])
def table(request, tmp_path):
    def write(rows):
        path = tmp_path / "table"
        if request.param == "xlsx":
            book = Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
        elif request.param == "json":
            path.write_text(json.dumps(rows))
        else:
            path.write_text("\n".join(request.param.join(map(str, row)) for row in rows))
        return path

    return write


@pytest.fixture
def text(tmp_path):
    def write(content):
        (tmp_path / "text").write_text(content, encoding="utf-8")
        return tmp_path / "text"

    return write


@pytest.mark.parametrize("column", [None, 2019, "2019", 2])
@pytest.mark.parametrize("corner", ["town", "Country Name", "gemeinde", ""])
def test_a_year_heads_its_column(table, corner, column):
    assert read_profile(table([[corner, 2019], *BODY]), column).locations == KM


def test_several_years_ask_for_a_column(table):
    path = table([["Ort", 2019, 2020], *([name, 1, km] for name, km in BODY)])
    assert read_profile(path, 2020).locations == read_profile(path, 3).locations == KM
    with pytest.raises(BadInput, match=r"'2019'.*'2020'.*--column"):
        read_profile(path)


def test_a_doubtful_first_row_is_the_users_choice(table):
    path = table([["Ort", 2019], *BODY])
    with pytest.raises(BadInput, match=r"--column 2019.*--column 2\."):
        read_profile(path)
    assert read_profile(path, 2019).locations == KM
    kept = read_profile(path, 2)
    assert kept.locations == (2019, *KM)
    assert "read as data" in kept.notes[0]


@pytest.mark.parametrize("values", [KM, (2019, 1987, 2003), (7, 2019, 1)])
def test_a_file_with_no_header_keeps_its_first_row(table, values):
    rows = [[name, value] for (name, _), value in zip(BODY, values)]
    assert read_profile(table(rows)).locations == values


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("2019\n-2.5\n0.75\n6", "2019"),
        ("town,10,20\nOak,1,-2.5\nElm,1,0.75\nYew,1,6", "20"),
        ("km,2019\n-2.5,1\n0.75,1\n6,1", "km"),
        ("Source,Census\n\ntown,2019\nOak,-2.5\nElm,0.75\nYew,6", "2019"),
        ("Year,2019\ntown,2019\nOak,-2.5\nElm,0.75\nYew,6", "2019"),
        ("Distances\ntown,2019/20\nOak,-2.5\nElm,0.75\nYew,6", None),
        ('{"Oak": {"2019": -2.5}, "Elm": {"2019": 0.75}, "Yew": {"2019": 6}}', "2019"),
        ('{"town": ["Oak", "Elm", "Yew"], "2019": [-2.5, 0.75, 6]}', None),
    ],
)
def test_other_numeric_headers(text, content, column):
    assert read_profile(text(content), column).locations == KM


def test_a_header_alone_is_no_agent(table):
    with pytest.raises(BadInput):
        read_profile(table([["town", 2019]]))


def test_counts_and_gaps(table):
    rows = [["town", "km", 2019], ["Oak", 1, 40], ["Elm", "..", 5], ["Fir", 2, 0], ["Yew", 3, "NA"]]
    path = table([*rows, ["Box", 4, "1.2e3"]])
    with pytest.raises(BadInput, match=r" 3: '\.\.'.*--skip-missing"):
        read_profile(path, counts=2019)
    profile = read_profile(path, counts=2019, skip_missing=True)
    assert (profile.locations, profile.counts) == ((1, 4), (40, 1200))
    assert "Left out 2 rows with a missing value" in " ".join(profile.notes)


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "#N/A", "NaN", "-", "–", "—", "..", "…", ":"])
def test_marks_of_a_gap(text, gap):
    for content in (f"town,km\nOak,{gap}\nElm,2\nYew,3", f"Oak,{gap or '?'}\nElm,2\nYew,3"):
        with pytest.raises(BadInput, match="--skip-missing"):
            read_profile(text(content))
        assert read_profile(text(content), skip_missing=True).locations == (2, 3)


@pytest.mark.parametrize(
    "content",
    [
        'x,n\n1,"1,234"\n2,7',
        "x;n\n1;1.234\n2;7",
        "x;n\n1;1,234\n2;7",
        "x\tn\n1,5\t1.234\n2\t7",
        "x,n\n1,1 234\n2,7.0",
        '{"x": [1, 2], "n": [1234, 7]}',
        '{"Oak": {"x": 1, "n": 1234}, "Elm": {"x": 2, "n": 7}}',
    ],
)
def test_counts_as_people_write_them(text, content):
    assert read_profile(text(content), "x", "n").counts == (1234, 7)


@pytest.mark.parametrize("count", ["-3", "2.5", "1.234", "1.000", "8:00", "many"])
def test_bad_counts_are_never_skipped(text, count):
    with pytest.raises(BadInput, match=f"Line 3.*'{count}'"):
        read_profile(text(f"x,n\n1,4\n2,{count}"), "x", "n", skip_missing=True)


def test_somebody_must_be_left(text):
    with pytest.raises(BadInput, match="No agent is left"):
        read_profile(text("x,n\n1,0\n2,NA"), "x", "n", skip_missing=True)
