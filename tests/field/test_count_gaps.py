"""Counts with cells missing, with times that go round the clock, and with names that read like something else."""

import datetime as dt
import random

import openpyxl
import pytest

import cosim
from cosim.field.counts.volumes import read_counts

QUARTERS = ("7:00", "7:15", "7:30", "7:45")
NIGHT = [10, 20, 100, 110, 120, 130, 30, 40]  # from 23:00


@pytest.fixture
def sheet(tmp_path):
    def write(header, rows):
        path = tmp_path / "oak.csv"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
        return path

    return write


def volumes(path, period="peak"):
    return {count.movement: count.volume for count in read_counts(path, period=period)}


def levels(path, period="all"):
    return [volume / 4 for _, volume in read_counts(path, period=period)[0].profile]


def notes(table):
    return "\n".join(table.attrs["notes"])


def peaks(table):
    return [(peak["start"], peak["vehicles"]) for peak in table.attrs["peak_hours"]]


@pytest.mark.parametrize("blank", ["n/a", "*", "-", ""])
def test_an_outage_is_no_zero(sheet, blank):
    path = sheet("Time,NBT,SBT", zip(QUARTERS, [100, blank, blank, 100], [50] * 4, strict=True))
    table = cosim.counts(path)
    assert table["NBT"].isna().tolist() == [False, True, True, False]
    assert "no count of NBT for 07:15-07:45" in notes(table)
    assert (peaks(table), table.attrs["peak_hours"][0]["estimated"]) == ([("07:00", 600)], 200)
    assert volumes(path) == {"NBT": 400, "SBT": 200}


def test_a_day_without_a_movement_is_no_part_of_its_mean(sheet):
    rows = [(f"2024-05-0{day}", time, count, 50) for day, count in ((1, 100), (2, "")) for time in QUARTERS]
    path = sheet("Date,Time,NBT,SBT", rows)
    assert volumes(path) == {"NBT": 400, "SBT": 200}
    assert "no count of NBT for 2024-05-02 07:00-08:00" in notes(cosim.counts(path))


def test_a_list_without_zeros_has_left_out_the_light_traffic_only(sheet):
    rows = [(time, "SBT", 200) for time in QUARTERS] + [("7:00", "NBT", 100), ("7:45", "NBT", 100), ("7:15", "NBU", 1)]
    path = sheet("Time,Movement,Count", rows)
    assert volumes(path) == {"SBT": 800, "NBT": 400, "NBU": 1}
    assert "taken as 0: NBU for 07:00-07:15, 07:30-08:00" in notes(cosim.counts(path))


def test_a_movement_is_missing_without_its_cars_but_not_without_its_trucks(sheet):
    rows = zip(QUARTERS, [90, "n/a", 90, 90], [10, 10, 10, "n/a"], [50] * 4, strict=True)
    table = cosim.counts(sheet("Time,nb_cars_t,nb_trucks_t,sb_cars_t", rows))
    assert table["NBT"].fillna(-1).tolist() == [100, -1, 100, 90]
    assert "no count of trucks NBT 07:45" in notes(table)


def test_a_camera_that_fails_for_a_while_has_not_seen_an_empty_street(sheet):
    minutes = [minute for minute in range(60) if minute != 5 and not 20 <= minute < 40]
    path = sheet("Time,Movement,Count", [(f"7:{minute:02}", "NBT", 10) for minute in minutes])
    table = cosim.counts(path)
    assert (len(table), table["NBT"][5]) == (40, 0)
    assert "no counts for 07:20-07:40" in notes(table)
    assert volumes(path) == {"NBT": 600 * 39 / 40}


@pytest.mark.parametrize("date", ["{:%Y-%m-%d}", "{0.month}/{0.day}/{0.year}", "2024-05-03", "4541{0.day}", ""])
def test_a_count_runs_on_past_midnight(sheet, date):
    starts = [dt.datetime(2024, 5, 3, 23) + dt.timedelta(minutes=15 * quarter) for quarter in range(8)]
    path = sheet("Date,Time,NBT", [(date.format(at), f"{at:%H:%M}", n) for at, n in zip(starts, NIGHT, strict=True)])
    table = cosim.counts(path)
    assert (table["NBT"].tolist(), peaks(table)[0], notes(table)) == (NIGHT, ("23:30", 460), "")
    assert (levels(path), levels(path, "23:30-00:30"), volumes(path)) == (NIGHT, NIGHT[2:6], {"NBT": 460})
    assert levels(path, "18:00-00:30") == NIGHT[:6]


def test_a_window_that_the_counts_do_not_fill_is_named(sheet, caplog):
    read_counts(sheet("Time,NBT", [(time, 5) for time in QUARTERS]), period="7:30-9:00")
    assert "cover only 30 of the 90 minutes of 7:30-9:00" in caplog.text


TIMES = [*QUARTERS, "4:00", "4:15", "4:30", "4:45"]
COUNTS = [30] * 4 + [100] * 4
AFTERNOONS = {
    "down": ("Time,NBT", list(zip(TIMES, COUNTS, strict=True))),
    "across": (",".join(["Movement", *TIMES]), [["NBT", *COUNTS]]),
    "by movement": (
        "Time,Movement,Count",
        [(time, one, n * (one == "NBT")) for one in ("SBT", "NBT") for time, n in zip(TIMES, COUNTS, strict=True)],
    ),
    "by time": (
        "Time,Movement,Count",
        [(time, one, n * (one == "NBT")) for time, n in zip(TIMES, COUNTS, strict=True) for one in ("SBT", "NBT")],
    ),
}


@pytest.mark.parametrize("layout", AFTERNOONS)
def test_four_o_clock_after_a_morning_block_is_in_the_afternoon(sheet, layout):
    path = sheet(*AFTERNOONS[layout])
    table = cosim.counts(path)
    assert peaks(table) == [("16:00", 400)]
    assert "go back from 07:45 to 04:00, which is read as 16:00" in notes(table)
    assert volumes(path, "16:00-17:00")["NBT"] == 400


def test_rows_in_another_order_keep_their_times(sheet):
    for times in (QUARTERS[::-1], QUARTERS[2:] + QUARTERS[:2]):
        assert peaks(cosim.counts(sheet("Time,NBT", [(time, 5) for time in times]))) == [("07:00", 20)]


@pytest.mark.parametrize("title", ["Intersection,Harbor Blvd & Route 9 SB", "Intersection,Route 9 SB ramps"])
def test_a_direction_in_an_intersections_name_is_no_heading(sheet, title):
    summary = [("", "Right", "Through"), ("Eastbound", 80, 2400), ("Southbound", 40, 120)]
    header = [("", "Eastbound", "", "Southbound"), ("", "R", "T", "R", "T")]
    table = cosim.counts(sheet(title, [*summary, *header, *((time, 20, 600, 10, 30) for time in QUARTERS)]))
    assert table["intersection"].tolist() == [title.split(",")[1]] * 4
    assert (table.attrs["totals"], table.attrs["wrong_totals"]) == (4, 0)


def test_names_that_read_like_totals_or_statistics_stay_as_written(sheet):
    names = ["Oak", "Elm 50% build-out", "=SUM(1+2)", "Rue Total", "NA"]
    rows = [(name, time, 5) for name in names for time in QUARTERS]
    table = cosim.counts(sheet("Intersection,Time,NBT", [*rows, ("Total", "", 100), ("% heavy", "", 2)]))
    assert table["intersection"].unique().tolist() == names
    assert (table.attrs["totals"], table.attrs["wrong_totals"]) == (1, 0)


@pytest.mark.parametrize("cell", ["1.023", 1.023])
def test_a_point_that_may_group_thousands_is_refused_in_a_workbook_too(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active.append(["Time", "NBT", "SBT"])
    book.active.append(["7:00", cell, 10])
    book.save(tmp_path / "oak.xlsx")
    with pytest.raises(cosim.InputError, match=r"row 2: '1\.023' may mean 1023 or 1\.023"):
        cosim.counts(tmp_path / "oak.xlsx")


@pytest.mark.parametrize("seed", range(40))
def test_a_count_from_any_time_with_any_cells_missing_reads_back(sheet, seed):
    chance = random.Random(seed)
    first = dt.datetime(2024, 2, 28) + dt.timedelta(minutes=15 * chance.randrange(96))
    starts = [first + dt.timedelta(minutes=15 * quarter) for quarter in range(chance.randint(4, 90))]
    form = chance.choice(["%Y-%m-%d,%H:%M", "%m/%d/%Y,%I:%M %p", "%d.%m.%Y,%H%M", ",%H:%M"])
    cells = [80, *(chance.choice([80, 80, "n/a", ""]) for _ in starts[1:])]
    path = sheet("Date,Time,NBT,SBT", [(f"{at:{form}}", cell, 0) for at, cell in zip(starts, cells, strict=True)])
    table = cosim.counts(path)
    assert table["start"].tolist() == [f"{at:%H:%M}" for at in starts]
    assert table["NBT"].notna().tolist() == [cell == 80 for cell in cells]
    assert levels(path) == [80] * len(starts)
