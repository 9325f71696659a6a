"""What a user gets: the printed verdict, the report, the dampers' file, and the manual's scripts."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tmdnb
from tmdnb import Building, Damper, Footfall, Target, Trial, check_building, check_footfall, simple_span
from tmdnb.design._numbers import in_full
from tmdnb.design.shaking import Shaking
from tmdnb.readers import EXAMPLES
from tmdnb.structures.sampled import Line

MANUAL = (Path(__file__).parents[2] / "docs/verdicts.md").read_text("utf-8")
BUILDING = Building(tmdnb.read_storeys(EXAMPLES / "storeys.csv"))
QUAKE = tmdnb.read_record(EXAMPLES / "ground_motion.csv")


def run(cli, tmp_path, notebook, out, **parameters):
    options = [word for pair in parameters.items() for word in ("-p", *pair)]
    done = cli("run", notebook, *options, "--out", out)
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / out).glob(f"{notebook}_*")
    return " ".join(done.stdout.split()), folder, pd.read_csv(folder / "results.csv")


@pytest.mark.parametrize("notebook", ["17", "18", "27", "37"])
def test_a_notebooks_order_is_printed_reported_and_passes_across_its_band(notebook, cli, tmp_path):
    printed, folder, results = run(cli, tmp_path, notebook, "a", frequency_tolerance=0.05)
    order, report = pd.read_csv(folder / "dampers.csv"), (folder / "report.html").read_text("utf-8")
    assert (
        results["passes"].all()
        and set(results["verdict"]) == {"passes"}
        and set(results["bare_verdict"]) == {"fails"}
    )
    assert "What to order" in printed and "scorecard is empty" not in printed and "report.html" in printed
    for number in order[["mass_kg", "stiffness_N_per_m", "dashpot_Ns_per_m"]].to_numpy().ravel():
        assert f" {in_full(number)} " in printed and f">{in_full(number)}<" in report
    assert tmdnb.__version__ in report and report.count("data:image/png") == 2
    assert not re.search(r"<script|<code|<pre|https?:|<link", re.sub(r"base64,[^\"]*", "", report))

    # Given back from the very folder that this run writes to, at the end of the band.
    before = (folder / "dampers.csv").read_bytes()
    _, _, again = run(cli, tmp_path, notebook, "a", dampers_file=folder / "dampers.csv", frequency_scale=0.95)
    assert again["passes"].all() and (folder / "dampers.csv").read_bytes() == before


CHECKS = {
    "footfall": lambda **options: check_footfall(
        simple_span(40, 1.9, 0.005, 40_000), Footfall("crowd"), **options
    ),
    "wind": lambda **options: tmdnb.check_wind(tmdnb.Tower(150, 4e7, 0.3, 30), **options),
    "building": lambda **options: check_building(BUILDING, QUAKE, **options),
    "pendulum": lambda **options: tmdnb.check_pendulum(tmdnb.benchmark_76(), 0.5, **options),
}


@pytest.mark.parametrize("name", CHECKS)
def test_the_file_gives_back_just_the_dampers_that_passed(name, tmp_path):
    check, file = CHECKS[name], tmp_path / "dampers.csv"
    for tolerance in (0.0, 0.05):
        verdict = check(variation=tmdnb.Variation(tolerance))
        verdict.write(tmp_path)
        again = check(dampers=file, variation=tmdnb.Variation(tolerance))
        assert verdict.passes and again.dampers == verdict.dampers and again.checks == verdict.checks
        assert again.least_mass_kg is None and verdict.least_mass_kg == verdict.order["mass_kg"].sum()
    for scale in (0.95, 0.983, 1.021, 1.05):
        assert check(dampers=file, variation=tmdnb.Variation(frequency_scale=scale)).passes
    assert not check(dampers=file, variation=tmdnb.Variation(frequency_scale=0.88)).passes


@pytest.mark.parametrize("name", CHECKS)
def test_it_says_when_no_damper_is_needed_and_when_none_is_found(name, tmp_path):
    def with_limit(value, **options):
        limit = (
            {"target": Target("displacement", value)}
            if name == "building"
            else {"limits": tmdnb.Limits(value)}
        )
        return CHECKS[name](**limit, **options)

    easy = with_limit(9)
    assert easy.passes and easy.least_mass_kg == 0 and "No damper is needed" in " ".join(str(easy).split())
    easy.write(tmp_path)
    assert with_limit(9, dampers=tmp_path / "dampers.csv").dampers == []
    assert "What to order" not in str(with_limit(9, sizing=tmdnb.Sizing(total_mass_kg=20_000)))
    hard = with_limit(0.001)
    assert hard.outcome == "fails" and hard.least_mass_kg is None and "none found" in hard.advice[0]
    assert "What to order" not in str(hard) and set(hard.order["verdict"]) == {"fails"}


def test_a_trial_that_fails_is_not_ordered():
    verdict = check_building(BUILDING, QUAKE, trial=Trial(0.003))
    assert verdict.outcome == "fails" and verdict.order_outcome == "passes"
    assert verdict.order["mass_kg"].item() == verdict.least_mass_kg > verdict.results["damper_mass_kg"].item()


def test_a_drift_limit_is_spelled_out():
    verdict = check_building(BUILDING, QUAKE, Target("drift", 0.005), dampers=[])
    assert any("5 mm between" in caution and "0.14% of the height" in caution for caution in verdict.cautions)


def test_a_damper_with_stops_and_a_power_law_on_any_floor():
    """The first storey's drift is that floor's displacement, which the solver gives directly."""
    shaking = Shaking.of(BUILDING.storeys, QUAKE, 0.01)
    roof = replace(Damper.tuned(1.4e5, 3.1, 0.08, 71.0, exponent=1.5)).with_stops(0.3, 4e8, 1e6)
    dampers = [roof, Damper.tuned(5e4, 8.5, 0.1, 25.5)]
    direct = tmdnb.simulate(shaking.structure, dampers, shaking.load, [tmdnb.Probe(4.5)], keep_histories=True)
    assert shaking.peaks(dampers).drifts[0] == pytest.approx(direct.peak.item(), rel=0.003)
    strokes, speeds = direct.histories.strokes[0, 0], direct.histories.stroke_velocities[0, 0]
    pull = shaking.motion(dampers[:1]).pull
    assert (
        abs(pull).max() > 5 * roof.stiffness * 0.3
        and abs(roof.force(strokes, speeds)).max() > 5 * roof.stiffness * 0.3
    )
    verdict = check_building(BUILDING, QUAKE, dampers=dampers)
    assert any("strikes its end stops" in caution for caution in verdict.cautions)


def test_a_long_record_is_searched_on_a_simpler_building_and_judged_on_the_whole(monkeypatch):
    exact = check_building(BUILDING, QUAKE, Target("acceleration", 3.1))
    monkeypatch.setattr("tmdnb.design.building._case._MUCH_WORK", 0)
    guided = check_building(BUILDING, QUAKE, Target("acceleration", 3.1))
    assert guided.passes and guided.least_mass_kg == pytest.approx(exact.least_mass_kg, rel=0.1)
    assert (
        check_building(BUILDING, QUAKE, Target("acceleration", 3.1), dampers=guided.dampers).checks
        == guided.checks
    )


def test_dampers_on_a_curved_line_come_back_to_their_places(tmp_path):
    angle = np.linspace(0, 1, 81)
    line = Line.through(40 * np.column_stack([np.sin(angle), 1 - np.cos(angle)]))
    span = simple_span(line.distances[-1], 1.9, 0.005, 40_000)
    modes = tmdnb.readers.Modes(span, pd.DataFrame(), line.distances[:, None], [], line)
    verdict = check_footfall(modes, Footfall("crowd"), sizing=tmdnb.Sizing(1))
    verdict.write(tmp_path)
    again = check_footfall(modes, Footfall("crowd"), dampers=tmp_path / "dampers.csv")
    assert verdict.order["y_m"].item() == pytest.approx(40 * (1 - np.cos(0.5)), abs=0.2)
    assert again.passes and again.dampers[0].position == pytest.approx(verdict.dampers[0].position, abs=1e-5)


def test_a_users_text_stays_text(tmp_path):
    text = "<script>alert(1)</script> [a](b) *c* $d$ | \x1b[2J"
    verdict = CHECKS["wind"](dampers=[])
    verdict = replace(verdict.with_inputs([text]), cautions=[text], subject=text)
    verdict.write(tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in report and report.count(html.escape(text[:25])) == 4
    assert (
        "&lt;script&gt;" in verdict._repr_markdown_()
        and r"\[a\](b) \*c\* \$d\$ \|" in verdict._repr_markdown_()
    )
    assert "\x1b" not in str(verdict)


def test_a_search_tells_its_progress():
    told = []
    CHECKS["footfall"](progress=lambda done, total: told.append(done / total))
    assert len(told) > 5 and told == sorted(told) and told[-1] == 1


@pytest.mark.parametrize(
    "script",
    re.findall(r"```python\n(.*?)```\n\nIt prints `(.*?)`", MANUAL, re.S),
    ids=lambda script: re.search(r"check_\w+", script[0])[0],
)
def test_each_script_of_the_manual_has_at_most_ten_lines_and_prints_what_it_says(
    script, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    exec(script[0], {})
    assert (
        capsys.readouterr().out.strip() == script[1] and len(list(filter(None, script[0].splitlines()))) <= 10
    )
