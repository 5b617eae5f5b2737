"""A model that is written back keeps the form in which it was saved."""

import codecs
import gzip

import openpyxl
import pytest
from support import utdf

from cosim.field.synchro.reader import read_model
from cosim.field.synchro.writer import Change, written_back

CHANGES = [
    Change("Phases", "1", "MaxGreen", "D2", 31.5),
    Change("Phases", "2", "Walk", "D4", 7),  # a row that the node lacks
    Change("Phases", "2", "End", "D4", 7, adds_row=False),
    Change("Timeplans", "2", "Offset", "DATA", 47),  # as it is
]


def rows():
    tables = utdf.model()
    utdf.put(tables, "Links", 1, "NB", {"Name": '"Peña, Ave\nNorth"'})
    utdf.put(tables, "Phases", 1, "D1", {"Yellow": 3.5})
    return tables


SAVED = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "marked": lambda text: codecs.BOM_UTF8 + text.encode(),
    "unicode text": lambda text: codecs.BOM_UTF16_BE + text.replace(",", "\t").encode("utf-16-be"),
    "semicolons": lambda text: text.replace(",", ";").replace("3.5", "3,5").encode(),
    "padded": lambda text: text.replace("0\n", "0,,,\n").rstrip("\n").encode(),
}


def assert_changed(path):
    first, second = read_model(path).timings
    assert [phase.max_green for phase in first.phases if phase.name == "2"] == [31.5]
    assert [phase.walk for phase in second.phases if phase.name == "4"] == [7]


@pytest.mark.parametrize("form", SAVED)
def test_only_the_changed_cells_differ(tmp_path, form):
    text, path = utdf.text(rows()), tmp_path / "model.csv"
    path.write_bytes(SAVED[form](text))
    name, content = written_back(path, CHANGES)
    wanted = text.replace("MaxGreen,1,10,30", "MaxGreen,1,10,31.5").removesuffix("\n") + "Walk,2,,,,,7,\n\n"
    if form != "padded":
        assert content == SAVED[form](wanted).replace(b"31.5", b"31,5" if form == "semicolons" else b"31.5")
    (tmp_path / "back.csv").write_bytes(content)
    assert_changed(tmp_path / "back.csv")
    assert name == "model.csv" and written_back(path, CHANGES[-1:])[1] == path.read_bytes()


def test_a_gzipped_model_and_a_workbook_stay_what_they_are(tmp_path):
    (tmp_path / "model.csv.gz").write_bytes(gzip.compress(utdf.text(rows()).encode()))
    book = openpyxl.Workbook()
    for row in utdf.rows(rows()):
        book.active.append(row)
    book.save(tmp_path / "model.xlsx")
    (tmp_path / "out").mkdir()
    for own, start in (("model.csv.gz", b"\x1f\x8b"), ("model.xlsx", b"PK")):
        name, content = written_back(tmp_path / own, CHANGES)
        (tmp_path / "out" / name).write_bytes(content)
        assert name == own and content.startswith(start)
        assert_changed(tmp_path / "out" / name)
