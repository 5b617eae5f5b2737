"""Controller logs with holes, with clocks that jump and with codes left out, and tables that say more than channels."""

import datetime as dt
import random

import pandas as pd
import pytest

import cosim
from cosim.field.logs.events import clock_time
from cosim.scenario.description import Log
from cosim.scenario.logged import read_logged

MONDAY = dt.datetime(2024, 5, 13, 6)
AUTUMN = dt.datetime(2024, 11, 3, 1)  # the hour that passes twice in the United States
TABLE = "Channel,Phase,Function\n1,2,Advance\n2,2,Presence\n"
CYCLE = [
    *[(0, 1, 2), (30, 6, 2), (30, 8, 2), (34, 10, 2), (36, 1, 4), (55, 4, 4), (55, 8, 4), (59, 10, 4)],
    *[(at + lasts, code, 1) for at in (10, 25, 45) for lasts, code in ((0, 82), (1, 81))],
    *[(50, 82, 2), (15, 81, 2)],
]


def cycles(count, start=MONDAY):
    """Time, code and parameter. In each minute, phase 2 has 30 s of green, in which two of its three vehicles come."""
    seconds = sorted((60 * cycle + at, *event) for cycle in range(count) for at, *event in CYCLE)
    return [(start + dt.timedelta(seconds=at), *event) for at, *event in seconds]


def without(rows, begin, end):
    return [row for row in rows if not begin <= (row[0] - rows[0][0]).total_seconds() < end]


@pytest.fixture
def measured(tmp_path):
    def measure(*files, table=TABLE, spell=str, header="SignalID,Timestamp,EventCode,EventParam\n", **options):
        paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
        for path, rows in zip(paths, files, strict=True):
            path.write_text(header + "".join(f"7,{spell(time)},{code},{parameter}\n" for time, code, parameter in rows))
        (tmp_path / "table.csv").write_text(table)
        return cosim.log(paths, tmp_path / "table.csv", **options)

    return measure


def greens(measures):
    return measures.cycles.query("phase == 2")["green_s"].tolist()


def total(measures, column):
    return measures.phases.query("phase == 2")[column].sum()


@pytest.mark.parametrize("minutes", [5, 60, 180])
def test_a_hole_is_neither_green_nor_red(measured, minutes):
    rows = without(cycles(10 + minutes), 5 * 60 + 20, (5 + minutes) * 60 + 20)
    for files in ([rows], [rows[80:], rows[:80]]):
        measures = measured(*files)
        assert greens(measures) == [30] * 9
        assert set(measures.cycles["cycle_s"].dropna()) == {60}
        assert (total(measures, "arrivals"), total(measures, "arrivals_on_green")) == (30, 20)
        assert total(measures, "logged_s") == 599 - 10
        assert set(measures.detectors["status"]) == {"ok"}
        resumed = MONDAY + dt.timedelta(minutes=5 + minutes)
        assert f"no events from 2024-05-13 06:05 to {resumed:%H:%M}" in measures.notes[0]
    assert greens(measured([row for row in rows if row[1] < 81])) == [30] * 9


@pytest.mark.parametrize("rests", [[300, 900, 200, 1500, 600], [130] * 12 + [1330, 130, 580] + [130] * 12])
def test_a_signal_that_rests_in_green_has_no_hole(measured, rests):
    start, rows = MONDAY, []
    for rest in rests:
        rows += [(start + dt.timedelta(seconds=at), code, 2) for at, code in ((0, 1), (rest, 8), (rest + 4, 10))]
        start += dt.timedelta(seconds=rest + 20)
    measures = measured(rows)
    assert (greens(measures), measures.notes) == (rests, ())


@pytest.mark.parametrize("seed", range(10))
def test_no_holes_make_a_green_or_a_cycle_of_another_length(measured, seed):
    chance, rows = random.Random(seed), cycles(90)
    for hour in range(3):
        begin = 1800 * hour + chance.uniform(60, 600)
        rows = without(rows, begin, begin + chance.uniform(125, 600))
    table = measured(chance.sample(rows, len(rows)) if seed % 2 else rows).cycles.query("phase == 2")
    assert (set(table["green_s"]), set(table["cycle_s"].dropna()), set(table["green_occupancy"].dropna())) == (
        {30},
        {60},
        {0.5},
    )


def autumn(zones):
    """Three hours by the sun, as Denver's clock shows them. The cycle starts 7 s off the minute in the last two."""
    rows = cycles(60, AUTUMN) + cycles(120, AUTUMN + dt.timedelta(hours=1, seconds=7))
    written = []
    for time, *event in rows:
        is_winter = time >= AUTUMN + dt.timedelta(hours=1)
        zone = dt.timezone(dt.timedelta(hours=-6 - is_winter)) if zones else None
        written.append(((time - dt.timedelta(hours=is_winter)).replace(tzinfo=zone), *event))
    return written


def by_the_clock(row):
    return row[0].replace(tzinfo=None)


@pytest.mark.parametrize(
    "rows",
    [autumn(False), sorted(autumn(True), key=by_the_clock), sorted(autumn(False), key=lambda row: row[1:])],
    ids=["in order", "with offsets", "by code"],
)
def test_an_hour_that_passes_twice_is_measured_twice(measured, rows):
    measures = measured(rows)
    assert greens(measures) == [30] * 180
    bins = measures.phases.query("phase == 2 and logged_s > 60")
    assert bins["start"].dt.hour.tolist() == [1] * 8 + [2] * 4
    assert bins["arrivals"].tolist() == [45] * 12
    assert measures.cycles["green_start"].max() == dt.datetime(2024, 11, 3, 2, 59, 43)
    assert measures.notes[0].startswith("signal 7: the clock goes back to 2024-11-03 01:00")


def test_two_hours_that_are_sorted_into_each_other_are_left_out(measured):
    measures = measured(sorted(autumn(False)))
    assert (set(greens(measures)), total(measures, "arrivals")) == ({30}, 180)
    assert "the hour from 2024-11-03 01:00 holds the events of two" in measures.notes[0]


def test_a_parquet_file_has_its_offsets_in_its_time_zone(tmp_path):
    table = pd.DataFrame(autumn(True), columns=["TimeStamp", "EventId", "Parameter"])
    table["TimeStamp"] = pd.to_datetime(table["TimeStamp"], utc=True).dt.tz_convert("America/Denver")
    table.to_parquet(tmp_path / "7.parquet")
    assert greens(cosim.log(tmp_path / "7.parquet")) == [30] * 180


def test_rows_that_come_again_or_late_are_no_change_of_the_clock(measured):
    rows = cycles(30)
    for files in ([rows, rows], [rows[:300], rows[200:]], [rows[::2], rows[1::2]], [rows[::-1]]):
        measures = measured(*files)
        assert (greens(measures), total(measures, "arrivals"), measures.notes) == ([30] * 30, 90, ())


def test_a_clock_that_is_put_back_a_little_loses_no_more_than_a_cycle(measured):
    late = cycles(20, MONDAY + dt.timedelta(minutes=15, seconds=7))
    measures = measured(cycles(20) + late)
    assert greens(measures) == [30] * 40
    assert measures.signals["last"][0] == late[-1][0]


def test_validation_and_replay_use_a_log_up_to_its_next_break(measured, tmp_path):
    measured(without(cycles(200), 20 * 60, 150 * 60))
    for start, end in ((None, "06:20"), ("2024-05-13 08:40", "09:20")):
        logged = read_logged(Log(events=("0.csv",), start=start), tmp_path, ["7"], {})
        assert logged.last == clock_time(f"2024-05-13 {end}")
    with pytest.raises(cosim.InputError, match="covers 2024-05-13 08:30 to 2024-05-13 09:20 without a break"):
        read_logged(Log(events=("0.csv",), start="2024-05-13 07:00"), tmp_path, ["7"], {})


@pytest.mark.parametrize(
    ("codes", "empty"),
    [
        ({4, 6}, ["gap_outs", "max_outs", "force_offs"]),
        ({81, 82}, ["arrivals", "arrivals_on_green", "split_failures"]),
        ({81}, ["split_failures"]),
        ({8, 10}, ["arrivals_on_green", "split_failures", "greens"]),
    ],
)
def test_what_a_log_leaves_out_is_empty_and_not_zero(measured, codes, empty):
    measures = measured([row for row in cycles(5) if row[1] not in codes])
    row = measures.phases.query("phase == 2").iloc[0]["arrivals":"greens"]
    assert row.index[row.isna()].tolist() == empty
    assert measures.volumes["actuations"].isna().all() == (82 in codes)
    assert "dead" not in set(measures.detectors["status"])


@pytest.mark.parametrize("header", ["SignalID,Timestamp,EventCode,EventParam\n", ""])
@pytest.mark.parametrize("form", ["{:.1f}", "{:.0f}", "{:.0f}000", "{:.0f}000000000"])
def test_unix_times_are_read_as_utc(measured, form, header):
    measures = measured(cycles(3), header=header, spell=lambda at: form.format(at.replace(tzinfo=dt.UTC).timestamp()))
    assert measures.cycles["green_start"][0] == MONDAY
    assert (greens(measures), "in UTC" in measures.notes[0]) == ([30] * 3, True)


def test_a_date_that_could_be_swapped_is_named_unless_another_settles_it(measured):
    third, thirteenth = cycles(1, MONDAY.replace(day=3)), cycles(1)
    spell = "{:%m/%d/%Y %H:%M:%S}".format
    assert "05/03/2024 is 3 May 2024" in measured(third, spell=spell).notes[0]
    assert not any("month first" in note for note in measured(third, thirteenth, spell=spell).notes)


@pytest.mark.parametrize(
    "table",
    [
        "Channel,Phase,Function,Distance_ft,MPH\n1,2,Advance,1100,50",
        'Channel,Phase,Function,Distance_ft,MPH\n1,2,Advance,"1,100",50',
        "Channel;Phase;Function;Distance (ft);MPH\n1;2;Advance;1 100;50,000",
        "Channel,Phase,Function,Distance_m,Speed (km/h)\n1,2,Advance,300.000,72",
    ],
)
def test_a_detector_15_s_from_the_line_is_so_in_any_spelling(measured, table):
    measures = measured(cycles(1), table=table)
    assert ((measures.arrivals["time"] - MONDAY).dt.total_seconds().tolist(), measures.notes) == ([25, 40, 60], ())


@pytest.mark.parametrize(
    ("cells", "message"),
    [("1.100,50", "may mean 1100 or 1.1"), ("1,100,50", "more cells"), ("99999,50", "not a number from 0 to 5000")],
)
def test_an_unclear_distance_is_refused(measured, cells, message):
    with pytest.raises(cosim.InputError, match=message):
        measured(cycles(1), table=f"Channel,Phase,Function,Distance_ft,MPH\n1,2,Advance,{cells}")


@pytest.mark.parametrize(
    ("titles", "cells", "arrivals", "note"),
    [
        ("Distance,MPH", "1100,50", 3, "not used: 'Distance'"),
        ("Distance_ft,MPH", "1100,", 3, "have a distance but no speed"),
        ("IsProtectedPhaseOverlap", "1", 0, "are on an overlap"),
        ("DateDisabled", "2019-12-31", 0, "were disabled before the log"),
        ("DateDisabled", "43830", 0, "were disabled before the log"),
        ("DateDisabled", "02.06.2024", 3, ""),
        ("DateDisabled", "1900-01-01T00:00:00", 3, ""),
        ("DateDisabled", "6/2/2024", 3, "read with the month first"),
        ("DateAdded,DateDisabled", "2016-01-01,2025-01-01\n1,4,Advance,2025-01-01,", 3, ""),
    ],
)
def test_a_detector_counts_for_a_phase_only_while_it_serves_that_phase(measured, titles, cells, arrivals, note):
    measures = measured(cycles(1), table=f"Channel,Phase,Function,{titles}\n1,2,Advance,{cells}")
    assert total(measures, "arrivals") == measures.phases["arrivals"].sum() == arrivals
    assert note in measures.notes[0] if note else not measures.notes
