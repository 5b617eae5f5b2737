import contextlib
import datetime as dt
import random

import openpyxl
import pandas as pd
import pytest
from support import SHARED, cli

import cosim

# Northbound left and through, and eastbound through, in two quarters of an hour.
CLEAN = [["07:00", 15, 4, 30, 50], ["07:15", 15, 6, 40, 70]]
LAYOUTS = {
    "wide": "time,NBL,NBT,EBT\n7:00,4,30,50\n7:15,6,40,70\nTotal,10,70,120",
    "two rows": "Oak Ave\n,Northbound,,Eastbound\nTime,Left,Thru,Thru\n7:00 AM,4,30,50\n7:15 AM,6,40,70",
    "from": "Start,North St From South,,From West\n,L,T,T\n07:00-07:15,4,30,50\n07:15-07:30,6,40,70\n"
    "7:00-7:30,10,70,120",
    "centred": ",,N.B.,,,E.B.\n,L,T,R,L,T,R\n7:00,4,30,,,50\n7:15,6,40,,,70",
    "ends": "Interval ending;NB Left;NB Thru;EB Thru\n7.15;4;30;50\n7.30;6;40;70",
    "synchro": 'Turning Movement Count\n15 Minute Counts\nDATE,TIME,INTID,NBL,NBT,NBR,EBT\n'
    '5/13/2024,="0700",7,4,30,*,50,\n5/13/2024,="0715",7,6,40,*,70,',
    "merged": "time,approach,left,straight\n700,NB,4,30\n,EB,,50\n715,NB,6,40\n,EB,,70",
    "times across": "approach,turn,7:00,7:15,Total\nNB,left,4,6,10\n,through,30,40,70\nEB,through,50,70,120",
    "classes down": "timestamp,class,entry,exit,volume\n2024-05-13T07:00:00-04:00,Car,S,W,4\n"
    "2024-05-13T07:00:00-04:00,Car,S,N,29\n2024-05-13T07:00:00-04:00,Bus,S,N,1\n2024-05-13T07:00:00-04:00,Car,W,E,50\n"
    "2024-05-13T07:00:00-04:00,Bicycle,W,E,9\n2024-05-13T07:15:00-04:00,Car,S,W,6\n"
    "2024-05-13T07:15:00-04:00,Car,S,N,40\n2024-05-13T07:15:00-04:00,Car,W,E,70",
    "classes across": "time,nb_cars_l,nb_cars_t,nb_truck_t,eb_cars_t\n7:00,4,28,2,50\n7:15,6,40,0,70",
    "classes below": ",NB,,,,EB\n,Left,,Thru,,Thru\n,Cars,Trucks,Cars,Trucks,Cars\n7:00,3,1,30,0,50\n7:15,6,0,35,5,70",
    "classes stacked": "Cars\ntime,NBL,NBT,EBT\n7:00,4,25,50\n7:15,6,40,60\n"
    "Trucks\ntime,NBL,NBT,EBT\n7:00,0,5,0\n7:15,0,0,10",
    "pages": "time,NBL,NBT,EBT\n7:00,4,30,50\ntime,NBL,NBT,EBT\n7:15,6,40,70\nTotal,10,70,120",
}  # fmt: skip


def read(tmp_path, text):
    (tmp_path / "oak.csv").write_text(text, encoding="utf-8")
    return cosim.counts(tmp_path / "oak.csv")


def essentials(table):
    return table[["start", "minutes", "NBL", "NBT", "EBT"]].to_numpy().tolist()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table(tmp_path, layout):
    table = read(tmp_path, LAYOUTS[layout])
    assert essentials(table) == CLEAN
    assert table.iloc[:, 4:].sum().sum() == 200
    assert not table.attrs["wrong_totals"]


def test_a_workbook_adds_its_classes_once_and_leaves_out_pedestrians(tmp_path):
    book = openpyxl.Workbook()
    classes = {"Cars": (28, 37), "Heavy": (2, 3), "Everything": (30, 40), "Peds": (99, 99)}
    for name, (first, second) in classes.items():
        sheet, some = book.create_sheet(name.replace("Everything", "Cars & Heavy")), name != "Heavy"
        sheet.append(["Location:", "Oak & Elm"])
        sheet.append([None, "Oak Ave\nFrom South", None, "Elm St\nFrom West"])
        sheet.merge_cells("B2:C2")
        sheet.append(["Start Time", "Left", "Thru", "Thru"])
        sheet.append([dt.time(7), 4 * some, first, 50 * some])
        sheet.append([dt.time(7, 14, 59, 999_000), 6 * some, second, 70 * some])
    book.save(tmp_path / "oak.xlsx")
    table = cosim.counts(tmp_path / "oak.xlsx")
    assert (essentials(table), set(table.intersection)) == (CLEAN, {"Oak & Elm"})
    assert "'Peds'" in table.attrs["notes"][0]
    book["Cars"]["C4"] = "=20+8"
    book.save(tmp_path / "oak.xlsx")
    with pytest.raises(cosim.InputError, match=r"sheet 'Cars', row 4: '=20\+8' is not a number"):
        cosim.counts(tmp_path / "oak.xlsx")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("intersection,EBL,NBTR,Peds\nA,1,2,3", "left out: 'NBTR', 'Peds'"),
        (",NB,,Unassigned\n,L,T,L,T\n7:00,1,2,3,4", "left out: 'Unassigned L', 'Unassigned T'"),
        ("time,NBL,NBT\n7:00,1,2\n7:15,3,4\nTotal,4,7", "line 4: the total under 'NBT' is 7, but the counts give 6"),
        ("time,NBL,NBT,Total\n7:00,1,2,4", "the total under 'Total' is 4, but the counts give 3"),
        ("time,NBL,NBT\n7:00,1,2\n7:15,3,4\n7:45,3,4", "no counts for 07:30"),
        ("time,NBL,NBT\n7:00,1,2\nlunch,3,4", "rows are no counts, and are left out: lunch"),
        ("intersection,approach,left,thru\nA,West,1,2", "read 'West' as EB"),
    ],
)
def test_nothing_is_left_out_or_guessed_without_a_word(tmp_path, text, note):
    assert note in "\n".join(read(tmp_path, text).attrs["notes"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,NBL,NBT\n7:00,1,2\n7:75,3,4", "line 3: '7:75' is not a time"),
        ("time,NBL,NBT\n7:00,1,2\n7:00,3,4", "at 07:00 is counted twice"),
        ("time,NBL,NBT\n7:00,1,2\n7:15,3,4O", "'4O' is not a number"),
        ("time,L,T,L,T\n7:00,1,2,3,4", "put each direction"),
        ("time,left,right\n7:00,1,2", "has no direction"),
    ],
)
def test_a_sheet_that_cannot_be_trusted_is_refused(tmp_path, text, message):
    with pytest.raises(cosim.InputError, match=message):
        read(tmp_path, text)


def test_the_command_prints_the_peak_hour_and_writes_a_table_that_reads_back(tmp_path):
    rows = zip(["12:00", "12:15", "12:30", "12:45", "1:00", "1:15"], [10, 50, 100, 50, 50, 20], strict=True)
    table = read(tmp_path, "intersection,time,NBT,SBU\n" + "".join(f"=Oak,{time},{n},0\n" for time, n in rows))
    done = cli("counts", tmp_path / "oak.csv", "--out", tmp_path / "out.csv")
    assert done.stdout.splitlines()[2].split() == ["=Oak", "12:15-13:15", "250", "0.62"]
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("'=Oak,,12:00,15,,10,")
    pd.testing.assert_frame_equal(cosim.counts(tmp_path / "out.csv"), table)


def test_a_mangled_sheet_gives_a_table_or_a_message(tmp_path):
    chance, tables = random.Random(3), 0
    for _ in range(600):
        letters = list(chance.choice(list(LAYOUTS.values())))
        for _ in range(chance.randint(1, 4)):
            letters[chance.randrange(len(letters))] = chance.choice([*',;"\n .:-9²T', "", ",,"])
        with contextlib.suppress(cosim.InputError):
            assert (read(tmp_path, "".join(letters)).iloc[:, 4:].fillna(0) >= 0).all().all()
            tables += 1
    assert tables > 100


@pytest.mark.external
@pytest.mark.parametrize(
    ("file", "rows", "sums"),
    [
        ("gridsmart-chattanooga/Shallowford+Amin_07112023.xls", 96, {"NBR": 640, "WBT": 12636, "SBU": 1}),
        ("boston/hand-made-subtotals.xls", 44, {"EBL": 393, "SBT": 3475, "NBL": 2884}),
        ("toronto/miovision-api-long.csv.gz", 1440 - 15 + 669, {"EBU": 1268}),  # a camera fails for 15 minutes
    ],
)
def test_agencies_sheets_give_their_own_totals(file, rows, sums):
    table = cosim.counts(SHARED / "field" / "counts" / file)
    assert (len(table), table[list(sums)].sum().to_dict()) == (rows, sums)
