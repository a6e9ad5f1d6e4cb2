"""The Data tab, from a file to its exports."""

import html
import inspect
import io
import re

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion.errors import ArgumentError
from subdiffusion.files.sheets.tables import UnclearError
from subdiffusion.remarks import from_error
from subdiffusion_app import links
from subdiffusion_app.charts.exports import card_file
from subdiffusion_app.remedies import for_page
from subdiffusion_app.serving.backend import Cancelled
from subdiffusion_app.settings import typed
from subdiffusion_app.state import TABS, State
from subdiffusion_app.tabs.data import sample
from subdiffusion_app.tabs.data.source import REMEDIES, File
from tests.app.screens import assert_sensible, column, curve, screen, shown
from tests.experiments import means, noisy, profiles
from tests.laplace import Line
from tests.remarks import codes
from tests.solver.files import examples

TIMES = np.geomspace(0.05, 20, 12)
LOG = b"Gel,Time [min],Mass [mg],RH [%]\n" + b"".join(
    b"%s,%d,%g,%d\n" % (gel, 148 + k, start + max(k - 2, 0) ** 0.5, k)
    for gel, start in ((b"A", 7), (b"B", 5))
    for k in range(9)
)


def screen_for_file(content, reading=(), name="mine.csv", **settings):
    """The screen for this file. `reading` has what the user has chosen."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False).encode()
    own = {"data_file": File(name, content), "data_corrections": tuple(dict(reading).items())}
    return screen(tab="data", data_source="upload", **own, **settings)


def run_script(script):
    exec(script, names := {})
    return names["fit"]


@pytest.fixture(scope="module")
def fitted():
    return screen(tab="data", data_fit_requested=True)


def test_the_sample_says_that_it_is_simulated_and_its_fit_finds_the_truth(fitted):
    cards = shown(fitted)
    assert_sensible(cards)
    low, high = column(cards["fit"], "95% from"), column(cards["fit"], "to")
    assert (low < [sample.ALPHA, sample.KAPPA, 0, 1]).all()
    assert (high > [sample.ALPHA, sample.KAPPA, 0, 1]).all()
    assert codes(fitted)[0] == "subdiffusive"
    assert "mimic" in cards["fit"].caption and "mm²/h^α" in cards["fit"].caption
    assert "Simulated" in fitted.script and "simulated" in cards["measurements"].title
    assert b"Simulated" in card_file(cards["fit"], "tex", fitted.settings_summary)


def test_the_exported_script_and_points_agree_with_the_screen(fitted):
    fit = run_script(fitted.script)
    assert list(fit.values.values()) == column(shown(fitted)["fit"], "best fit").tolist()
    points = pd.read_csv(io.BytesIO(fitted.exports[0].content()))
    np.testing.assert_allclose(points.u - points.fit, fit.residuals, atol=1e-12)
    np.testing.assert_allclose(points.u - points.classical, fit.classical.residuals, atol=1e-12)


def test_a_fit_stays_while_sliders_move_and_goes_when_the_model_changes(fitted):
    def labels(**changes):
        cards = shown(screen(tab="data", data_last_fit=outcome, **sliders, **changes))
        return [key.label for key in cards["residuals"].chart.keys]

    outcome = fitted.result.new_fit
    sliders = dict(zip(("alpha", "data_kappa"), outcome.sliders, strict=True))
    assert labels()[1:] == ["α = 1"]
    assert labels(data_initial="0") == ["by hand"]
    sliders["alpha"] = 0.3
    assert labels()[1:] == ["α = 1", "by hand"]


@pytest.mark.parametrize(
    ("settings", "line"),
    [
        ({"data_shape": "slab"}, {"left": (1, 0, 3), "right": (0, 1, 0)}),
        ({"data_shape": "sheet"}, {"left": (1, 0, 3), "right": (1, 0, 3)}),
        (
            {"data_shape": "cylinder", "data_surface": "inflow"},
            {"right": (0, 1, 3), "geometry": "cylinder"},
        ),
        (
            {"data_shape": "sphere", "data_surface": "exchange", "data_transfer": "0.5"},
            {"right": (0.5, 1, 1.5), "geometry": "sphere"},
        ),
    ],
)
def test_the_curve_by_hand_is_that_of_the_chosen_body_and_the_shown_kappa(settings, line):
    data = pd.DataFrame({"Time (h)": TIMES, "u": TIMES})
    given = {"data_size": "2 mm", "data_level": "3", "data_initial": "1", "alpha": 0.6}
    found = screen_for_file(data, **given, **settings)
    kappa, unit = found.result.kappa.split()
    drawn = curve(next(iter(shown(found).values())), "by hand")
    expected = means(Line(0.6, float(kappa), u0=1, L=2, **line), drawn.x[5::20])
    assert unit == "mm²/h^0.6"
    np.testing.assert_allclose(drawn.y[5::20], expected.u, rtol=0.01)


def test_a_size_is_converted_to_the_unit_of_the_positions_and_the_script_runs(
    tmp_path, monkeypatch
):
    line = Line(1, 900, right=(1, 0, 2), L=200, geometry="sphere")
    data = noisy(profiles(line, [1, 3, 9], np.linspace(10, 190, 7)), 0.01, 1)
    name = 'it\'s "mine".csv'
    data.set_axis(["Time (s)", "r (µm)", "c"], axis=1).to_csv(tmp_path / name, index=False)
    model = {"data_shape": "sphere", "data_size": "0.2 mm", "data_initial": "0"}
    found = screen_for_file((tmp_path / name).read_bytes(), {"skip": "2-3"}, name, **model)
    monkeypatch.chdir(tmp_path)
    fit = run_script(found.script)
    assert found.summary == f"Sphere of radius 200 µm; {name}" and len(fit.data) == 19
    assert fit.classical.values["kappa"] == pytest.approx(900, rel=0.02)


def test_the_curve_of_a_couple_passes_through_its_junction():
    x = np.linspace(-300, 700, 21)
    data = pd.DataFrame({"t": 5, "x": x, "u": 3 + np.tanh((x - 100) / 150)})
    found = screen_for_file(data, data_shape="couple")
    drawn = curve(shown(found)["measurements"], "by hand")
    assert np.interp(100, drawn.x, drawn.y) == pytest.approx(3, abs=0.05)
    assert "bounds={'x0': (-300.0, 700.0)}" in found.script


def test_the_exports_of_a_model_that_fails_say_so():
    t = np.linspace(0, 3, 40)
    data = noisy(pd.DataFrame({"t": t, "u": np.exp(-(t**1.4))}), 0.01, 0)
    found = screen_for_file(data, data_level="0", data_initial="1", data_fit_requested=True)
    assert codes(found)[0] == "does-not-fit"
    assert "does not explain" in found.settings_summary
    assert "no α fits" in shown(found)["fit"].content.csv()


def test_a_fit_reports_its_progress_and_can_be_stopped():
    seen = []

    def report(fraction):
        seen.append(fraction)
        if len(seen) == 40:
            raise Cancelled

    with pytest.raises(Cancelled):
        list(TABS["data"].job(State.of(data_fit_requested=True), report))
    assert 0 < seen[-2] < seen[-1] < 1


@pytest.mark.parametrize(
    ("content", "reading", "pattern"),
    [
        (b"t,u\n1,1\n2,2\n3,4\n", {}, "Too few points.* rows 2, 3, 4"),
        (b"t,u\n1,1\n-2,2\n3,4\n", {}, "[Rr]ow 3.* negative time -2.*“From time”"),
        (b"t,u\n1,1\n2,oops\n3,4\n4,5\n", {}, "[Rr]ow 3.*'oops'"),
        (b"t,u\n1,1\n2,2\n", {"skip": "9"}, "“Leave out” must be rows of data, from 2 to 3"),
        (b"t,u\n1,1\n2,2\n", {"skip": "two"}, "“Leave out” takes .* not 'two'"),
        (b"t,u\n1,1\n2,2\n", {"first": "2", "last": "1"}, "“To time” must be .* in order"),
        (b"t,u\n1,1\n2,2\n", {"first": "noon"}, "“From time” .*'noon'"),
        (b"\x89PNG\r\n\x1a\n\0\0", {}, "mine.csv"),
    ],
)
def test_a_bad_file_gets_its_reason(content, reading, pattern):
    known = {"data_level": "1", "data_initial": "c", "data_fit_requested": True}
    assert re.search(pattern, screen_for_file(content, reading, **known).remarks[0])


def names_an_argument(message):
    """Whether it names an argument of `read_data`. Quoted headers and labels do not count.

    Most of the names are also English words, so those count only where they are used as names.
    """
    name = f"(?:{'|'.join(inspect.signature(sd.read_data).parameters)})"
    patterns = [
        r"`|\b(sigma|window|encoding|max_bytes|False)\b",
        rf"\b{name}=|^{name} (=|must)",
        rf"\b([Gg]ive|[Cc]heck|as|with) {name}([,.]| or | and )",
    ]
    return bool(re.search("|".join(patterns), re.sub(r"(?<!\w)'.*?'|“.*?”", "…", message)))


def example_files():
    """Pairs of a file's content and what the user has set in the form."""
    headers = [*examples.HEADERS_WITH_TIMES, *examples.HEADERS_WITHOUT_CLEAR_NUMBERS]
    cases = [
        *examples.LONG_TABLES_AND_HISTORIES,
        *examples.REPLICATES,
        *examples.AMBIGUOUS,
        *examples.BAD_MEASUREMENTS,
    ]
    texts = [
        *(header + examples.WIDE for header in headers),
        *examples.WITH_UNCERTAINTIES,
        *(case[0] for case in cases),
    ]
    table = [["t", "u"], [1, 3], [2, 4]]
    contents = [
        *map(examples.as_file, texts),
        "t (µs),u\n1,3\n2,4\n".encode("cp1252"),
        examples.xlsx(A=table, B=table),
        b"Timestamp,u\n2024-03-01 10:00,1\n2024-03-01 11:00,2\n",
        LOG,
    ]
    results = [
        *(text.encode() for text in examples.TEXTS.values()),
        *(case[0] for case in examples.BAD_RESULTS),
        *(make() for name, make in examples.BINARIES.items() if not name.startswith("mat")),
    ]
    mass = {"u": "Mass [mg]", "group": {"Gel": "A"}}
    corrections = [
        {"first": "150"},
        {"first": "999"},
        {"first": "2", "last": "1"},
        {"first": "alpha"},
        {"start": "150"},
        {"start": "D"},
        {"skip": "99"},
        {"sheet": "Other"},
        {"t": "Mass [mg]"},
        {"x": "titles"},
        {"sigma": "Other"},
        {"group": {"Gel": "C"}},
        {"profile_time": "2 apples"},
        {"profile_time": "alpha"},
    ]
    return [
        *((content, {}) for content in contents),
        *((content, {"profile_time": "1 h"}) for content in results),
        *((LOG, mass | each) for each in corrections),
    ]


def test_no_message_on_reading_a_file_names_an_argument_of_the_library():
    needs_remedy = set()
    for content, corrections in example_files():
        reading = File("mine", content).read(tuple(corrections.items()))
        assert [remark for remark in reading.remarks if names_an_argument(remark)] == []
        try:
            originals = sd.read_data(content, **reading.arguments).attrs["remarks"]
        except ArgumentError:  # it has the name as a field, which the tab replaces
            continue
        except UnclearError as question:  # the tab shows its cause, and buttons for its options
            assert not names_an_argument(question.cause)
            continue
        except ValueError as error:
            originals = [from_error(error)]
        assert [remark for remark in originals if names_an_argument(remark.cause)] == []
        needs_remedy |= {remark.code for remark in originals if names_an_argument(remark.remedy)}
    assert needs_remedy == set(REMEDIES)


@pytest.mark.slow
def test_no_message_on_a_whole_screen_names_an_argument_of_the_library():
    for content, corrections in example_files():
        try:
            found = screen_for_file(content, corrections)
            messages = [*found.remarks, *(html.unescape(c.caption) for c in shown(found).values())]
        except ValueError as error:
            messages = [for_page(error)]
        assert [message for message in messages if names_an_argument(message)] == []


@pytest.mark.parametrize(
    ("name", "value", "at_fault", "pattern"),
    [
        ("data_size", "1 mm", "data_size", "Row 8 has x = 1.05, outside"),
        ("data_size", "-1", "data_size", "positive"),
        ("data_size", "L", "data_size", "'L'"),
        ("data_shape", "sphere", "data_size", "Give the sphere's radius"),
        ("data_level", "1 +", "data_level", "Surface value"),
        ("data_initial", "kappa", "data_initial", "κ"),
    ],
)
def test_a_bad_model_names_its_field(name, value, at_fault, pattern):
    with pytest.raises(ValueError, match=pattern) as caught:
        screen(tab="data", **{name: value})
    assert typed.setting_at_fault(caught.value) == at_fault
    assert not names_an_argument(for_page(caught.value))


def test_kappa_in_a_hidden_field_does_not_break_the_table_of_the_fit():
    found = screen(tab="data", data_transfer="kappa", data_fit_requested=True)
    assert "diffusivity" in shown(found)["fit"].content.csv()


def test_a_link_has_the_model_and_says_that_it_lacks_the_file():
    own = {"data_file": File("secret.csv", LOG), "data_corrections": (("skip", "777"),)}
    query = links.query(State.of(tab="data", data_source="upload", data_size="2 mm", **own))
    state, ignored = links.read(query)
    assert not ignored and state.data_size == "2 mm" and not re.search("secret|777", query)
    found = screen(**state.values())
    assert codes(found) == ["no-file"] and not shown(found)


def test_text_from_a_file_is_escaped_on_screen_and_in_exports():
    markup, formula = "<img src=x> $\\bad{$", "=1+1"
    for time in ("Time (h)", formula):
        rows = "".join(f"{t},{t**0.5}\n" for t in range(1, 9))
        found = screen_for_file(f"{time},{markup}\n{rows}".encode(), {"t": time}, name=markup)
        cards = shown(found)
        table = cards["as_read"].content
        assert "&lt;img" in table.html() and "<img" not in table.html() + cards["as_read"].caption
        assert "\\bad" not in card_file(cards["as_read"], "tex", found.settings_summary).decode()
        assert '"=' not in table.csv()
        if "measurements" in cards:
            assert b"<img" not in card_file(cards["measurements"], "svg", found.settings_summary)
        compile(found.script, "script", "exec")
    assert f"'{formula}" in table.csv()
