"""The player of a real comparison in real Chromium, against the stored traces; and the animation."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support import cli
from support.browser import CHROMIUM, browser

import cosim
from cosim.report.replay.embedding import replay_of
from cosim.report.replay.pairing import baseline_and_best_other

HOSTILE = '</script><b>x</b><!--"&'
ROUNDING = 0.051  # m or m/s: the page holds tenths


@pytest.fixture(scope="module")
def runs(comparison):
    return list(baseline_and_best_other(comparison).values())


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with browser(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture
def tab(chromium, comparison):
    show(chromium, comparison.path / "report.html")
    yield chromium
    assert not chromium.logged
    assert len(chromium.asked) == 1


def show(tab, page, **window):
    tab.open(page, **window)
    tab.value('document.querySelector(".replay").player.then(player => { window.player = player; })')


def seek(tab, time):
    tab.value(f"""{{
        const slider = player.control("time");
        slider.value = {time};
        slider.dispatchEvent(new Event("input"));
    }}""")


def drawn(tab, panel):
    return pd.DataFrame(tab.value(f"player.panels[{panel}].map.vehicles")).set_index("name").sort_index()


def traced(run, time):
    rows = run.trajectories().query("time == @time").astype({"vehicle_id": str})
    return rows.set_index("vehicle_id").sort_index()


def colour_at(tab, panel, place):
    """Of the map's pixel at a place in the net. It reads a copy, since Chromium warns of reading a canvas often."""
    return tab.value(f"""(() => {{
        const {{ map }} = player.panels[{panel}];
        const context = new OffscreenCanvas(map.width, map.height).getContext("2d");
        context.drawImage(map.canvas, 0, 0);
        const pixel = context.getImageData(...map.toScreen({json.dumps(place)}).map(Math.floor), 1, 1).data;
        return "#" + [...pixel.slice(0, 3)].map(part => part.toString(16).padStart(2, "0")).join("");
    }})()""")


def look_at(tab, x, y):
    tab.value(f"Object.assign(player.panels[0].map.view, {{x: {x}, y: {y}, span: 30}}); player.draw()")


def middle_of(vehicle):
    heading, back = np.radians(vehicle["angle"]), vehicle["length"] / 2
    return [float(vehicle["x"] - back * np.sin(heading)), float(vehicle["y"] - back * np.cos(heading))]


def test_both_panels_show_their_own_trace_on_one_clock(tab, runs):
    assert runs[0].info["controller"] == "none" != runs[1].info["controller"]
    for time in (150, 37, 199):
        seek(tab, time)
        for panel, run in enumerate(runs):
            shown, stored = drawn(tab, panel), traced(run, time)
            assert len(stored) > 10 and list(shown.index) == list(stored.index)
            assert (shown[["x", "y", "speed"]] - stored[["x", "y", "speed"]]).abs().max(axis=None) < ROUNDING
            assert list(shown["cav"]) == list(stored["kind"] == "cav")
            commanded = shown["commanded"].astype(float)
            np.testing.assert_allclose(commanded, stored["commanded_speed"], atol=ROUNDING)
    assert drawn(tab, 0)["commanded"].isna().all() and drawn(tab, 1)["commanded"].notna().any()


def test_vehicles_and_lights_are_painted_where_they_are(tab, runs):
    seek(tab, 150)
    stored = traced(runs[1], 150).query("distance > 20")
    for kind, colour in (("cav", "#0072b2"), ("hv", "#222222")):
        place = middle_of(stored[stored["kind"] == kind].iloc[0])
        look_at(tab, *place)
        assert colour_at(tab, 1, place) == colour
    run, seen = runs[0], set()
    for bar in tab.value("player.data.bars")[:12]:
        changes = run.signals[run.signals["signal"] == run.network.signals[bar["signal"]].id]
        letter = changes["state"][changes["time"] <= 150 + run.info["step"]].iloc[-1][bar["index"]]
        place = np.mean(bar["ends"], axis=0).tolist()
        look_at(tab, *place)
        assert colour_at(tab, 0, place) == {"g": "#009e73", "y": "#e6b800"}.get(letter.lower(), "#d7191c")
        seen.add(letter)
    assert {"G", "r"} <= seen


def test_it_plays_pauses_and_stops_at_the_end(tab):
    def after(condition):
        return tab.value(f"""new Promise(done => {{
            const wait = () => {condition} ? done(player.time) : requestAnimationFrame(wait);
            wait();
        }})""")

    seek(tab, 100)
    before = drawn(tab, 0)
    tab.click("[name=play]")
    after("player.time > 102")
    tab.click("[name=play]")
    paused = tab.value("player.time")
    assert tab.value("new Promise(done => setTimeout(() => done(player.time), 200))") == paused
    assert (drawn(tab, 0)["y"] - before["y"]).abs().max() > 10
    seek(tab, 197)
    tab.click("[name=play]")
    assert after("!player.playing") == tab.value("player.data.clock.end") > 198


def test_a_click_on_a_cav_gives_its_commanded_and_actual_speed(tab, runs):
    seek(tab, 150)
    vehicle = traced(runs[1], 150).query("commanded_speed > 0 and speed < 0.01").iloc[0]
    look_at(tab, *middle_of(vehicle))
    tab.click(".panel:nth-child(2) .map")
    readout = tab.value("player.panels[1].readout.textContent")
    assert readout == f"{vehicle.name}, a CAV: 0.0 m/s (0 km/h), commanded {vehicle['commanded_speed']:.1f} m/s."


def test_the_maps_pan_and_zoom_together_and_the_diagram_seeks(tab):
    def on_screen():
        return np.array(tab.value("player.data.places.map(place => player.panels[1].map.toScreen(place.centre))"))

    before = on_screen()
    tab.drag(".map", (100, 100), (140, 70))
    np.testing.assert_allclose(on_screen() - before, [[40, -30]] * len(before), atol=1)
    tab.click("[name=in]")
    np.testing.assert_allclose(np.diff(on_screen(), axis=0), 1.5 * np.diff(before, axis=0), atol=1e-6)
    tab.click(".diagram", (tab.value("player.panels[0].diagrams[0].xOf(60)"), 50))
    assert tab.value("player.time") == pytest.approx(60, abs=1)


def press(tab, selector, key, code=0):
    tab.value(f'document.querySelector("{selector}").focus()')
    for kind in ("keyDown", "keyUp"):
        tab.call("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code)


def test_the_keyboard_moves_the_time_and_the_map_and_the_label_follows(tab):
    def label():
        return tab.value('player.control("place").selectedOptions[0].textContent')

    seek(tab, 100)
    press(tab, "[name=time]", "ArrowRight", 39)
    assert tab.value("player.time") == 101
    press(tab, ".map", "Enter")
    assert len(tab.value("player.chosen")) == 1 and label() == "4700 South"
    labels = []
    for _ in range(20):
        press(tab, ".map", "ArrowUp", 38)
        labels.append(label())
    assert [name for name in dict.fromkeys(labels) if name != "Between signals"][:2] == ["4700 South", "4610 South"]


def test_the_diagrams_show_both_directions_of_the_street_that_is_picked(tab, runs):
    def shown():
        return tab.value(
            "player.panels[0].diagrams.map(({ route }) => [route.label, route.lines.map(one => one.name)])"
        )

    signals = ["4700 South", "4610 South", "4445 South", "4200 South"]
    assert shown() == [["Redwood Road, northbound", signals], ["Redwood Road, southbound", signals[::-1]]]
    places = tab.value("player.panels[0].diagrams[0].route.lines.map(line => line.place)")
    centres = {one["name"]: one["centre"] for one in tab.value("player.data.places")}
    assert places[-1] == pytest.approx(np.hypot(*np.subtract(centres[signals[0]], centres[signals[-1]])), abs=20)
    tab.value('player.control("street").value = 1; player.control("street").dispatchEvent(new Event("change"))')
    assert shown() == [["4700 South, eastbound", signals[:1]], ["4700 South, westbound", signals[:1]]]


def test_a_conflict_in_the_list_leads_to_its_moment_and_its_two_vehicles(tab, runs):
    conflict = runs[0].conflicts.query("TTC > 0").sort_values("tMinTTC", kind="stable").iloc[0]
    tab.click(".conflicts button")
    assert tab.value("[player.time, ...player.chosen]") == conflict[["tMinTTC", "FirstVID", "SecondVID"]].tolist()
    view = tab.value("player.panels[0].map.view")
    assert [view["x"], view["y"]] == pytest.approx(conflict[["xMinPET", "yMinPET"]].tolist(), abs=ROUNDING)
    readout = tab.value("player.panels[0].readout.textContent")
    assert conflict["ConflictType"] in readout and f"{conflict['TTC']:.1f} s to collision" in readout
    seek(tab, 199)
    tab.click(".marks", (tab.value(f"player.conflicts.xOf({conflict['tMinTTC']})"), 3))
    assert tab.value("player.time") == pytest.approx(conflict["tMinTTC"], abs=1)


def test_a_phone_needs_no_sideways_scrolling(chromium, comparison):
    show(chromium, comparison.path / "report.html", width=390)
    assert chromium.value("document.documentElement.scrollWidth") <= 390


def test_without_scripts_the_tables_and_figures_remain(chromium, comparison):
    chromium.open(comparison.path / "report.html", scripts=False)
    visible = "[...document.querySelectorAll('{}')].filter(one => one.checkVisibility()).length"
    counts = {tag: chromium.value(visible.format(tag)) for tag in ("table", "img", "canvas", "button")}
    assert counts["table"] >= 3 and counts["img"] >= 3 and counts["canvas"] == counts["button"] == 0


def test_a_vehicles_name_stays_text_and_a_conflict_is_marked(chromium, runs, tmp_path):
    copy = shutil.copytree(runs[1].path, tmp_path / "run")
    trace, vehicle = runs[1].trajectories(), traced(runs[1], 150).iloc[0]
    trace["vehicle_id"] = trace["vehicle_id"].cat.rename_categories({vehicle.name: HOSTILE})
    trace.to_parquet(copy / "trajectories.parquet")
    conflict = {"tMinTTC": 148, "TTC": 1, "PET": 1, "xMinPET": 5, "yMinPET": 7, "ConflictType": "crossing"}
    conflict |= {"FirstVID": HOSTILE, "SecondVID": "other"}
    pd.DataFrame([conflict]).to_csv(copy / "conflicts.csv", index=False)
    show(chromium, cosim.write_report(copy))
    seek(chromium, 150)
    look_at(chromium, *middle_of(vehicle))
    chromium.click(".map")
    assert chromium.value("player.panels[0].readout.textContent").startswith(f"{HOSTILE}, a ")
    assert chromium.value("document.querySelectorAll('b').length") == 0 and not chromium.logged
    look_at(chromium, 5, 7)
    ring = [5 + 11 / chromium.value("player.panels[0].map.scale"), 7]
    assert colour_at(chromium, 0, ring) == "#cc79a7"
    seek(chromium, 147)
    assert colour_at(chromium, 0, ring) != "#cc79a7"


def test_a_large_run_is_thinned_and_then_cut_and_the_page_says_so(runs):
    whole = replay_of({"run": runs[0]})
    rows = whole.data["runs"][0]["rows"]
    thinned, cut = (replay_of({"run": runs[0]}, most) for most in (rows - 1, rows // 5))
    assert "every 1 s" in whole.caption and "every 2 s" in thinned.caption and "only" not in thinned.caption
    clock = cut.data["clock"]
    assert 0 < cut.data["runs"][0]["rows"] <= rows // 5
    assert f"only {clock['begin']:.0f} to {clock['end']:.0f} s of the run's 0 to 200 s" in cut.caption


def test_one_command_writes_an_animation(comparison, tmp_path):
    done = cli("animate", comparison.path, "--out", tmp_path / "talk.gif", "--begin", 140, "--duration", 5)
    assert done.returncode == 0, done.stderr
    with Image.open(tmp_path / "talk.gif") as animation:
        assert (animation.n_frames, animation.size) == (6, (840, 500))
        first = np.array(animation.convert("RGB"))[50:450]
        animation.seek(5)
        changed = (np.array(animation.convert("RGB"))[50:450] != first).any(axis=2)
    assert changed[:, :420].any() and changed[:, 420:].any()


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("a.avi", {}, "must end in .gif or .mp4"),
        ("a.gif", {"signal": "nowhere"}, "unknown signal"),
        ("a.gif", {"begin": 900}, "lasts from 0 to 200 s"),
        ("a.gif", {"speed": 0}, "above 0"),
        ("a.gif", {"speed": 1e-9}, "raise the speed"),
        ("old.gif", {}, "--overwrite"),
    ],
)
def test_an_animation_names_what_is_wrong_and_writes_nothing(runs, tmp_path, file, options, message):
    (tmp_path / "old.gif").write_text("old")
    with pytest.raises(cosim.InputError, match=message):
        cosim.animate(runs[0], tmp_path / file, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
