from dataclasses import replace

import numpy as np
import pytest

import tmdnb
from tmdnb import Damper, Force, Load, Probe, liquids

TOWER = tmdnb.single_mode(mass=1e6, omega=1.0, damping_ratio=0)


def peak(damper):
    response = tmdnb.frequency_response(TOWER, [damper], Force(), [Probe()], np.linspace(0.7, 1.2, 2001))
    return abs(response.probes).max()


def test_a_solid_damper_is_the_case_in_which_all_the_mass_moves():
    ours = liquids.tuned_equivalent(1e6, 1.0, 2e4, moving_share=1)
    usual = tmdnb.design_damper(TOWER, 0.02)
    assert (ours.stiffness, ours.damping) == pytest.approx((usual.stiffness, usual.damping))
    assert ours.fixed_mass == 0


@pytest.mark.parametrize("share", [0.25, 0.64])
def test_retuning_either_way_raises_the_peak(share):
    damper = liquids.tuned_equivalent(1e6, 1.0, 5e4, share)
    for factor in (0.995, 1.005):
        assert peak(replace(damper, stiffness=factor * damper.stiffness)) > peak(damper)


def test_the_lengths_give_the_frequency():
    assert Damper.liquid_column(1, liquids.column_length(1.3), 0.8, 1).omega == pytest.approx(1.3)
    length = liquids.tank_length(1.3, depth_ratio=0.2)
    assert Damper.sloshing_tank(1, length, 0.2 * length, 0.05).omega == pytest.approx(1.3)


def test_the_orifice_acts_as_its_dashpot_at_the_design_amplitude():
    tower = tmdnb.single_mode(mass=1e6, omega=1.0, damping_ratio=0.01)
    linear = liquids.tuned_equivalent(1e6, 1.0, 2e4, 0.8**2)
    steady = tmdnb.frequency_response(tower, [linear], Force(), [Probe()], linear.omega)
    length = liquids.column_length(linear.omega)
    loss = liquids.head_loss(linear.damping_ratio, length, travel=0.8 * 1e4 * abs(steady.strokes.item()))
    column = Damper.liquid_column(2e4, length, 0.8, loss)
    load = Load.single(Force(), 1e4 * np.sin(linear.omega * 0.05 * np.arange(12_000)), step=0.05)
    simulated = tmdnb.simulate(tower, [column], load, [Probe()], discard=500)
    assert simulated.peak.item() == pytest.approx(1e4 * abs(steady.probes.item()), rel=0.01)


def test_more_than_all_the_liquid_cannot_move():
    with pytest.raises(tmdnb.InputError, match="moving_share = 64"):
        liquids.tuned_equivalent(1e6, 1.0, 2e4, 64)
