"""Pairing measured modes with a model's, the updated tables, and retuning by mass."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tmdnb
from tmdnb.checks import InputError
from tmdnb.identification import retune, retuned_masses, update_model
from tmdnb.readers import EXAMPLES, read_modes

BRIDGE = read_modes(
    EXAMPLES / "bridge_modes.csv", EXAMPLES / "bridge_shapes.csv"
)  # 2.0, 3.4, 7.8 and 11.5 Hz
FLOOR = read_modes(EXAMPLES / "modes.csv", EXAMPLES / "shapes.csv")


def measured(frequencies, damping=0.01, error=0.001):
    columns = {"frequency_hz": frequencies, "damping_ratio": damping, "damping_error": error}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(frequencies) + 1), dtype=float)


def test_modes_that_either_side_lacks_are_named():
    update = update_model(BRIDGE, measured([2.2, 5.2, 8.0]))
    assert update.pairs["model_mode"].to_dict() == {1: 1, 3: 3}
    assert list(update.modes.structure.frequency_hz) == pytest.approx([2.2, 3.4478, 8.0, 11.4692])
    assert list(update.modes.structure.damping_ratio) == [0.01, 0.004, 0.01, 0.004]
    assert (
        "values: 2, 4." in update.notes[-1] and len(update.warnings) == 1 and "5.2 Hz" in update.warnings[0]
    )
    assert BRIDGE.structure.damping_ratio[0] == 0.004


def test_no_measured_mode_changes_nothing():
    update = update_model(BRIDGE, measured([]))
    assert update.pairs.empty and np.allclose(update.modes.structure.omega, BRIDGE.structure.omega)


def test_close_modes_keep_their_order_and_a_doubt_is_raised():
    shifted = measured(1.08 * FLOOR.structure.frequency_hz)
    update = update_model(FLOOR, shifted)
    assert list(update.pairs["model_mode"]) == [1, 2, 3, 4] and "model_modes" in update.warnings[0]
    settled = update_model(FLOOR, shifted, [2, 1, 3, 4])
    assert not settled.warnings and settled.modes.structure.frequency_hz[1] == shifted["frequency_hz"][1]


@pytest.mark.parametrize(("given", "message"), [([1], "one for each"), ([1, 1], "once"), ([1, 9], "mode 9")])
def test_bad_pairs(given, message):
    with pytest.raises(InputError, match=message):
        update_model(BRIDGE, measured([2.1, 3.5]), given)


def test_an_uncertain_damping_may_only_lower_the_models():
    update = update_model(BRIDGE, measured([2.1, 3.5], damping=[0.01, 0.002], error=0.004))
    assert list(update.modes.structure.damping_ratio[:2]) == [0.004, 0.002]


def curved_line(folder):
    angle = np.linspace(0, 1, 21)
    shape = {"x_m": 40 * np.sin(angle), "y_m": 40 * np.cos(angle), "mode_3": 7 * np.sin(np.pi * angle)}
    pd.DataFrame(shape).to_csv(folder / "shapes.csv", index=False)
    (folder / "modes.csv").write_text("mode,frequency_hz,damping_ratio,modal_mass_kg\n3,2,0.01,980000\n")
    return read_modes(folder / "modes.csv", folder / "shapes.csv")


@pytest.mark.parametrize("make", [lambda _: BRIDGE, lambda _: FLOOR, curved_line])
def test_the_written_tables_read_back_as_the_updated_structure(make, tmp_path):
    model = make(tmp_path)
    update = update_model(model, measured(1.03 * model.structure.frequency_hz))
    again = read_modes(*update.write(tmp_path / "new"))
    assert again.table.index.equals(model.table.index)
    for name in ("omega", "damping_ratio", "modal_mass"):
        assert np.allclose(getattr(again.structure, name), getattr(update.modes.structure, name))
    points = model.structure.spread(30)
    assert np.allclose(again.structure.shapes(points), model.structure.shapes(points))


@pytest.mark.parametrize("shift", [0.9, 1.0, 1.1])
def test_the_retuned_mass_is_as_good_as_a_search_for_the_best(shift):
    model = tmdnb.single_mode(mass=4e4, omega=12.0, damping_ratio=0.005)
    built = replace(model, omega=shift * model.omega)
    damper = tmdnb.design_damper(model, mass_ratio=0.02)

    def peak(mass):
        dampers, omega = [replace(damper, mass=mass)], np.linspace(8, 16, 801)
        return abs(
            tmdnb.frequency_response(built, dampers, tmdnb.Force(), [tmdnb.Probe()], omega).probes
        ).max()

    [mass] = retuned_masses([damper], model, built)
    assert peak(mass) < 1.03 * min(map(peak, damper.mass * np.linspace(0.7, 1.4, 141)))
    if shift == 1:
        assert mass == pytest.approx(damper.mass)
    else:
        assert peak(mass) < 0.6 * peak(damper.mass)


def test_each_damper_follows_its_own_mode():
    model = BRIDGE.structure
    built = replace(model, omega=model.omega * [1.1, 0.95, 1, 1])
    dampers = [tmdnb.Damper.tuned(100, model.omega[mode], 0.04, position=20) for mode in (0, 1)]
    assert retuned_masses(dampers, model, built) == pytest.approx([100 / 1.1**2, 100 / 0.95**2], rel=2e-3)
    with pytest.raises(InputError, match="no mode moves"):
        retuned_masses([replace(dampers[0], position=0.0)], model, built)


@pytest.mark.parametrize(("shift", "advice"), [(0.92, "Damper 1: add"), (1.105, "which does worse")])
def test_retuning_is_judged_under_the_load_and_never_makes_things_worse(shift, advice):
    """At 2.22 Hz the bridge is nearly clear of walking, and the rule's lighter damper does worse."""
    built = update_model(BRIDGE, measured([shift * 2.0091], damping=0.005)).modes
    ordered = tmdnb.read_dampers(EXAMPLES / "bridge_dampers.csv")
    found = retune(ordered, BRIDGE, built, tmdnb.check_footfall)
    assert found.retuned.governing_check.usage <= found.as_built.governing_check.usage and advice in str(
        found
    )
    for old, new in zip(ordered.dampers(), found.retuned.dampers, strict=True):
        assert (new.stiffness, new.damping) == (old.stiffness, old.damping)


def test_a_pendulum_is_not_retuned_by_its_mass():
    tower = tmdnb.single_mode(mass=1e6, omega=1.0, damping_ratio=0.01)
    with pytest.raises(InputError, match="by its length"):
        retuned_masses([tmdnb.Damper.pendulum(2e4, 10.0, 0.1)], tower, tower)
