"""A sheet of a workbook reads as the same table in CSV does."""

import datetime
import io
import json
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow

from cars_mip.experiments.inputs import load_subjects, unpack
from cars_mip.instances import InputError, ReadingWarning, read
from cars_mip.instances.formats import workbook_file
from cars_mip.instances.io.reading import would_overwrite

pytestmark = pytest.mark.filterwarnings("error")

PLACES = ("Lund", "Ystad", "Åhus")
COSTS = [[0, 4, 8], [5, 0, 6], [9, 7, 0]]
KM = [[None, *PLACES], *([name, *row] for name, row in zip(PLACES, COSTS, strict=True))]


@pytest.fixture
def save(tmp_path):
    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(tmp_path / "trip.xlsx")
        return str(tmp_path / "trip.xlsx")

    return save


def costs(path, **options):
    instance = read(path, **options)
    return (instance.scaled_travel[0] / instance.scale).tolist()


def with_cell(value):
    return [*KM[:2], ["Ystad", value, 0, 6], KM[3]]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
@pytest.mark.parametrize("corner", [(0, 0), (14, 3)])
def test_a_table_anywhere_on_the_sheet(tmp_path, engine, corner):
    frame = pd.DataFrame(COSTS, PLACES, PLACES)
    frame.to_excel(tmp_path / "a.xlsx", engine=engine, startrow=corner[0], startcol=corner[1])
    assert (costs(tmp_path / "a.xlsx"), read(tmp_path / "a.xlsx").city_names) == (COSTS, PLACES)


@pytest.mark.parametrize(
    ("cell", "value"), [(0.1 + 0.2, 0.3), (1.234, 1.234), ("5", 5), (" 5,5 ", 5.5), ("1,234.5", 1234.5)]
)
def test_numbers_stored_and_typed(save, cell, value):
    assert costs(save(km=with_cell(cell)))[1][0] == value


def test_a_stored_number_says_nothing_of_the_marks_in_text(save):
    path = save(km=[[0, 2.5], ["1.200", 0]])
    with pytest.raises(InputError, match="ambiguous"):
        read(path)
    assert costs(path, decimal_mark=",") == [[0, 2.5], [1200, 0]]


def test_names_stay_as_they_are(save):
    names = ["#4", 'The "Inn", 2', "Old\nTown"]
    path = save(km=[[None, *names], *([name, *row] for name, row in zip(names, COSTS, strict=True))])
    assert read(path).city_names == ("#4", 'The "Inn", 2', "Old Town")


def test_merged_cells(save):
    def merge(book):
        for area in ("A1:C1", "A3:A4", "C4:C5"):
            book["legs"].merge_cells(area)

    rows = [["Roads"], ["from", "to", "km"], ["a", "b", 4], [None, "c", 8], ["b", "c"]]
    with pytest.warns(ReadingWarning, match="one direction"):
        assert costs(save(merge, legs=rows)) == [[0, 4, 8], [4, 0, 8], [8, 8, 0]]


def test_the_sheet_is_never_guessed(save):
    path = save(**{"km": KM, "v1.2 #b": with_cell(1), "about": [["By car"]]})
    with pytest.raises(InputError, match=r"which sheet is meant: 'km', 'v1.2 #b'\? .*trip.xlsx#km"):
        read(path)
    with pytest.raises(InputError, match=r"no sheet 'kms'.*did you mean 'km'"):
        read(f"{path}#kms")
    assert costs(f"{path}#KM") == COSTS and costs(f"{path}#v1.2 #b")[1][0] == 1
    subjects = load_subjects([f"{path}#km", f"{path}#v1.2 #b"], None, False, with_files=True)
    assert [(it.name, unpack(it.packed).file) for it in subjects] == [
        ("trip-km", None),
        ("trip-v1.2 #b", None),
    ]


def test_what_is_hidden_or_unused_gets_a_note(save):
    def hide(book):
        book["old"].sheet_state = "hidden"
        book["km"].row_dimensions[3].hidden = True

    path = save(hide, about=[["By car", 2027]], km=KM, old=with_cell(1), blank=[])
    with pytest.warns(ReadingWarning, match="hidden rows .* 'km' is read; unused: 'about', 'old'$"):
        assert costs(path) == COSTS
    assert costs(f"{path}#old")[1][0] == 1


def test_a_range_leaves_the_rest_out(save):
    path = save(km=[["rate", 3, "#REF!"], *([1, *row, "=1+1"] for row in KM), [7, 7]])
    assert costs(f"{path}#km!B2:E5") == costs(f"{path}#$b$2:$e$5") == COSTS


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#DIV/0!", "B3 holds the error '#DIV/0!'"),
        ("=C2+1", "formula in B3 has no stored value"),
        (None, "line 3: .* is missing"),
        (True, "line 3: 'True'"),
        (datetime.date(2027, 5, 1), "line 3: '2027-05-01'"),
        (datetime.timedelta(hours=30), "line 3: '30:00:00'"),
    ],
)
def test_cells_that_are_no_costs(save, cell, cause):
    with pytest.raises(InputError, match=cause):
        read(save(km=with_cell(cell)))


def test_formulas_count_only_with_their_values(tmp_path):
    def write(**value):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(KM):
                sheet.write_row(at, 0, row)
            sheet.write_formula("B3", "=C2+1", **value)
        return tmp_path / "a.xlsx"

    assert costs(write(value=5)) == COSTS
    with pytest.raises(InputError, match="as in B3, were never calculated"):
        read(write())


def test_a_trip_in_one_workbook(save, tmp_path):
    cities = [["name", "stay", "latest"], ["Åhus"], ["Lund", 1, datetime.datetime(2027, 5, 9)], ["Ystad", 2]]
    path = save(km=KM, cities=cities, cars=[["name", "per_day", "per_km"], ["van", 30, 0.125]])
    keys = {"distances": "km", "durations": "km", "cities": "cities", "cars": "cars"}
    document = {key: f"trip.xlsx#{sheet}" for key, sheet in keys.items()} | {"start_date": "2027-05-01"}
    (tmp_path / "trip.json").write_text(json.dumps(document))
    assert costs(tmp_path / "trip.json")[0] == [0, 1.13, 0.88]
    assert would_overwrite(path, tmp_path / "trip.json") and would_overwrite(path, f"{path}#km")


def test_files_that_cannot_be_opened(save, tmp_path, monkeypatch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("km.csv", "0,1\n1,0")
    save(km=KM)
    whole = (tmp_path / "trip.xlsx").read_bytes()
    for data, cause in [
        (whole[:-200], "cut short"),
        (archive.getvalue(), "unpack it"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or protected"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "is protected by a password: save a"),
        (b"0,1\n1,0", "no workbook, so it has no sheet 'km'"),
    ]:
        (tmp_path / "bad.xlsx").write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read(tmp_path / "bad.xlsx#km")
    with pytest.raises(InputError, match=r"trap\.xlsx: no such file"):
        read(tmp_path / "trap.xlsx#km")
    with pytest.raises(InputError, match="past the limit"):
        read(save(lambda book: book["km"].cell(2**20, 2**14, 1), km=KM))
    monkeypatch.setattr(workbook_file, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(save(km=KM))


def test_other_files_do_not_import_the_library():
    code = "import sys, cars_mip; cars_mip.read('iberia'); assert 'python_calamine' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_stored_number_has_no_decimal_mark(save, tmp_path):
    path = save(km=with_cell(5.5))
    assert costs(path, decimal_mark=",")[1][0] == 5.5
    car = {"travel": {"table": "trip.xlsx", "decimal_mark": ","}, "fee": 0}
    (tmp_path / "trip.json").write_text(json.dumps({"cars": [car]}))
    assert costs(tmp_path / "trip.json")[1][0] == 5.5


@pytest.mark.parametrize("title", ["Name: Skåne", "Type: by road", "[km]"])
def test_a_title_may_look_like_another_format(save, title):
    assert costs(save(km=[[title], *KM])) == COSTS


def test_a_lone_year_may_be_a_title(save):
    with pytest.raises(InputError, match="if it is a title"):
        read(save(km=[[2027], *KM]))


@pytest.mark.parametrize("form", ["{} km", "{}km", "${}.50", "{} €"])
def test_a_unit_in_each_cell_is_named(save, tmp_path, form):
    rows = [["", *PLACES], *([name, *map(form.format, row)] for name, *row in KM[1:])]
    legs = [["from", "to", "cost"], *([*PLACES[at : at + 2], form.format(at + 1)] for at in (0, 1))]
    for table in (rows, legs):
        (tmp_path / "trip.csv").write_text("\n".join(map(",".join, table)), "utf-8")
        for path in (save(km=table), tmp_path / "trip.csv"):
            with pytest.raises(InputError, match="not a plain number; remove the unit"):
                read(path)


@pytest.mark.parametrize("text", [",1,2\n1,,5\n2,7,", ",310,102,77\n310,,5,6\n102,7,,8\n77,1,2,"])
def test_numbers_around_an_empty_diagonal_may_be_labels_or_costs(tmp_path, text):
    (path := tmp_path / "trip.csv").write_text(text)
    with pytest.raises(InputError, match="may be the cities' labels"):
        read(path)
    for corner, cities in (("from", text.count("\n")), ("0", text.count("\n") + 1)):
        path.write_text(corner + text)
        assert read(path).num_cities == cities


def open_document(path, cell):
    """Legs, in which ``cell`` is the one below the first Lund."""
    ods = OpenDocumentSpreadsheet()
    ods.spreadsheet.addElement(table := Table(name="legs"))
    for row in (["from", "to", "km"], ["Lund", "Ystad", "4"], [None, "Åhus", "8"], ["Ystad", "Åhus", "6"]):
        table.addElement(line := TableRow())
        for text in row:
            span = {"numberrowsspanned": 2} if text == "Lund" and not cell else {}
            stated = cell if text is None else {"valuetype": "string", "stringvalue": text}
            line.addElement(TableCell(**stated, **span))
    ods.save(path)
    return path


def test_merged_cells_and_formulas_of_an_open_document(tmp_path):
    with pytest.warns(ReadingWarning, match="one direction only"):
        assert costs(open_document(tmp_path / "trip.ods", {})) == [[0, 4, 8], [4, 0, 6], [8, 6, 0]]
    with pytest.raises(InputError, match="the formula in A3 has no stored value"):
        read(open_document(tmp_path / "trip.ods", {"formula": "of:=[.A2]"}))


def test_uncalculated_formulas_of_an_old_workbook_are_no_empty_triangle(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("km")
    for i, row in enumerate(COSTS):
        for j, cost in enumerate(row):
            sheet.write(i, j, xlwt.Formula(f"{cost}+1") if i > j else cost)
    book.save(tmp_path / "trip.xls")
    with pytest.raises(InputError, match="no stored values"):
        read(tmp_path / "trip.xls")
