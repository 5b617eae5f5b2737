import gzip
import random
from dataclasses import replace

import pytest
from support import SHARED, utdf

import cosim
from cosim.field.synchro.reader import read_model
from cosim.field.synchro.selection import nodes_on, part_of
from cosim.scenario.description import SynchroScenario
from cosim.scenario.streets.files import sources
from cosim.scenario.synchro.conversion import convert


def read(tmp_path, content):
    (tmp_path / "model.csv").write_bytes(content)
    return replace(read_model(tmp_path / "model.csv"), path=None)


def test_feet_and_metres_stars_and_growth(tmp_path):
    tables = utdf.model()
    utdf.put(tables, "Lanes", 1, "EBL", {"Volume": "*200", "Growth": 110})
    feet = read_model(utdf.saved(tables, tmp_path))
    left = next(group for group in feet.lane_groups["1"] if group.name == "EBL")
    assert (left.volume, left.storage, feet.links["3", "1"].speed) == pytest.approx((220, 45.72, 15.6464))
    tables["Network"][""]["Metric"] = {"DATA": 1}
    metres = read_model(utdf.saved(tables, tmp_path))
    assert (metres.nodes["2"].point[0], metres.links["3", "1"].speed) == pytest.approx((1200, 35 / 3.6))


def test_an_empty_yellow_or_all_red_is_not_read_as_zero(tmp_path):
    tables = utdf.model()
    utdf.put(tables, "Phases", 1, "D2", {"Yellow": "", "AllRed": ""})
    utdf.put(tables, "Phases", 1, "D6", {"AllRed": 0})
    model = read_model(utdf.saved(tables, tmp_path))
    changes = {phase.name: (phase.yellow, phase.red_clearance) for phase in model.timings[0].phases}
    assert (changes["2"], changes["6"]) == ((3.5, 1), (4, 0))
    assert [note.text for note in model.notes if "has no" in note.text] == [
        "phase 2 has no Yellow, so it gets 3.5 s",
        "phase 2 has no AllRed, so it gets 1 s",
    ]


def test_a_model_reads_the_same_however_it_was_saved(tmp_path):
    tables, chance = utdf.model(), random.Random(1)
    utdf.put(tables, "Phases", 1, "D2", {"VehExt": 2.5})
    clean = read(tmp_path, utdf.text(tables).encode())
    for _ in range(25):
        delimiter, ending = chance.choice(",;\t"), chance.choice(["\n", "\r\n"])
        quote, width = chance.choice(["", '"']), chance.choice([0, 30])
        mark = "," if delimiter == ";" else "."
        cells = ([quote + str(cell).replace(".", mark) + quote for cell in row] for row in utdf.rows(tables))
        saved = ending.join(delimiter.join(row + [""] * (width - len(row))) for row in cells)
        content = saved.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
        assert read(tmp_path, chance.choice([bytes, gzip.compress])(content)) == clean


@pytest.mark.parametrize("title", ["Remarks", ""])
@pytest.mark.parametrize("place", [0, 3, 30])
def test_an_added_column_of_remarks_is_passed_over(tmp_path, title, place):
    tables, chance = utdf.model(), random.Random(3)
    lines = []
    for row in utdf.rows(tables):
        cells = [*map(str, row), *[""] * (30 - len(row))]
        remark = chance.choice(["", "checked", "[see memo]", '"as of 2019, by J. Doe"'] if len(row) > 1 else ["", "ok"])
        cells.insert(place, title if cells[0] in ("RECORDNAME", "INTID") else remark)
        lines.append(",".join(cells))
    assert read(tmp_path, "\n".join(lines).encode()) == read(tmp_path, utdf.text(tables).encode())


@pytest.mark.parametrize(("section", "cells"), [("Links", {"Name": "Main St, North"}), ("Lanes", {"Volume": "1,200"})])
def test_a_stray_comma_is_not_taken_for_a_remark(tmp_path, section, cells):
    tables = utdf.model()
    utdf.put(tables, section, 1, {"Links": "EB", "Lanes": "EBT"}[section], cells)
    with pytest.raises(cosim.InputError, match=rf"line \d+: more cells than the header of \[{section}\]"):
        read_model(utdf.saved(tables, tmp_path))


@pytest.mark.parametrize(
    ("section", "column", "cells", "message"),
    [
        ("Links", "NB", {"Distance": 10**9}, "Distance NB at node 1: '1000000000' is not a number from 0 to 100000"),
        ("Links", "NB", {"Median": 10**6}, "Median NB at node 1"),
        ("Links", "NB", {"Speed": 0.01}, "Speed NB at node 1: 0.01 is less than"),
        ("Links", "NB", {"Curve Pt X": 0, "Curve Pt Y": 10**8}, "Curve Pt X NB at node 1: .* lies 100000000 away"),
        ("Lanes", "EBL", {"Storage": 10**8}, "Storage EBL at node 1"),
        ("Lanes", "EBL", {"numDetects": 1, "DetectSize1": 10**6}, "DetectSize1 EBL at node 1"),
        ("Lanes", "EBL", {"numDetects": 1, "DetectPos1": 10**6}, "DetectPos1 EBL at node 1"),
    ],
)
def test_an_absurd_length_or_speed_is_refused_with_its_line(tmp_path, section, column, cells, message):
    tables = utdf.model()
    utdf.put(tables, section, 1, column, cells)
    with pytest.raises(cosim.InputError, match=rf"line \d+: {message}"):
        read_model(utdf.saved(tables, tmp_path))


def test_a_node_far_from_its_neighbour_is_refused_and_a_distance_in_doubt_is_noted(tmp_path):
    tables = utdf.model()
    utdf.put(tables, "Links", 1, "NB", {"Distance": 7000})
    utdf.put(tables, "Links", 1, "SB", {"Distance": 750})
    utdf.saved(tables, tmp_path)
    notes = convert(SynchroScenario(synchro="model.csv"), tmp_path).notes
    assert [note.text for note in notes if note.topic == "geometry"] == [
        "NB gets its Distance of 2134 m, but the coordinates give 213 m"
    ]
    tables["Nodes"][6]["Y"] = -(10**8)
    with pytest.raises(cosim.InputError, match="node 6 lies 100000000 away"):
        read_model(utdf.saved(tables, tmp_path))


def test_a_damaged_cell_gives_a_scenario_or_one_message(tmp_path):
    chance, refused = random.Random(2), 0
    for _ in range(60):
        rows = [list(row) for row in utdf.rows(utdf.model(control=chance.choice([0, 1, 3])))]
        for row in chance.sample([row for row in rows if len(row) > 2], 2):
            row[chance.randrange(len(row))] = chance.choice(["", "", 0, 0, 1, 2, 3, 7, -1, 0.5, 999, "x", "nan"])
        (tmp_path / "model.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        try:
            assert sources(convert(SynchroScenario(synchro="model.csv"), tmp_path).streets, "model")
        except cosim.InputError as error:
            assert "model.csv" in str(error)
            refused += 1
    assert 5 < refused < 55


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tables: [tables.pop(name) for name in ("Nodes", "Links")], r"signal timing only: it lacks \[Nodes\]"),
        (lambda tables: utdf.clear_volumes(tables, utdf.CLOCKWISE), "has no volumes"),
        (lambda tables: tables.pop("Phases"), "no timing for them"),
        (lambda tables: utdf.put(tables, "Lanes", 2, "EBT", {"Lanes": "two"}), r"line \d+: Lanes EBT at node 2: 'two'"),
        (lambda tables: tables["Nodes"].pop(8), r"node 8 is not in \[Nodes\]"),
    ],
)
def test_what_is_missing_is_named(tmp_path, change, message):
    tables = utdf.model()
    change(tables)
    with pytest.raises(cosim.InputError, match=message):
        cosim.build_network(utdf.saved(tables, tmp_path), tmp_path / "out")


def test_a_part_is_chosen_by_street_or_by_node(tmp_path):
    model = read_model(utdf.saved(utdf.model(), tmp_path))
    assert set(nodes_on(model, "main street")) == {"1", "2"}
    part = part_of(model, nodes_on(model, "Avenue 2"))
    assert ([timing.id for timing in part.timings], part.nodes["1"].kind) == (["2"], "boundary")
    with pytest.raises(cosim.InputError, match="Did you mean 'Main St'"):
        nodes_on(model, "Mian St")
    with pytest.raises(cosim.InputError, match="has no node 99"):
        part_of(model, ["1", "99"])


@pytest.mark.external
@pytest.mark.parametrize(("name", "controllers"), [("bullhead-sr95", 8), ("grand-ave-us60", 19), ("tempe-city", 227)])
def test_agencies_models_are_read_whole(name, controllers):
    assert len(read_model(SHARED / "field" / "synchro" / f"{name}.csv.gz").timings) == controllers
