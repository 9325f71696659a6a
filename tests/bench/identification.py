"""`identify` on seeded records with known modes, beside pyOMA-2, and its time on long records.

    python tests/bench/identification.py [peer | awkward | noise | time] [FIRST_SEED]

The default seeds were not used while the estimator was being written. `peer` needs the `bench` extra.
"""

import contextlib
import io
import logging
import sys
import time

import numpy as np
import pandas as pd
from scipy import signal

from tests.identification import records
from tmdnb.identification import measure

PLAIN = ["decay", "decay, close modes", "ambient", "ambient, close modes"]


def ours(case):
    return measure(case.values, case.step, case.band).table


def peer(case):
    """pyOMA-2's covariance-driven subspace method, with its own standard errors.

    A user picks the modes from its stabilisation diagram. Here the truth does that: each true mode takes the
    stable poles near it, one for each order, and of those the one with the median damping. So the peer can
    report no false mode.
    """
    from pyoma2.algorithms.ssi import SSI
    from pyoma2.setup.single import SingleSetup

    logging.disable(logging.WARNING)
    stride = max(int(1 / (4 * case.frequency[-1] * case.step)), 1)
    values = signal.resample_poly(case.values, 1, stride, axis=0)
    setup = SingleSetup(values, fs=1 / (stride * case.step))
    block_rows = min(40, len(values) // 6)
    # Its default tests on the shapes and on the errors would throw out true modes of one or two channels.
    limits = {"xi_max": 0.2, "mpc_lim": None, "mpd_lim": None, "CoV_max": None}
    orders = min(20, block_rows - 1)
    method = SSI(name="ssi", method="cov", br=block_rows, ordmax=orders, calc_unc=True, nb=20, hc=limits)
    setup.add_algorithms(method)
    with contextlib.redirect_stderr(io.StringIO()), np.errstate(all="ignore"):
        setup.run_by_name("ssi")
    result = method.result

    picked = [[] for _ in case.frequency]
    for order in range(result.Fn_poles.shape[1]):
        stable = np.flatnonzero((result.Lab[:, order] == 1) & np.isfinite(result.Fn_poles[:, order]))
        # Each pole may be listed twice, with its conjugate.
        stable = stable[np.unique(result.Fn_poles[stable, order].round(9), return_index=True)[1]]
        for mode, row in enumerate(records.match(case, result.Fn_poles[stable, order])):
            if row >= 0:
                parts = (result.Fn_poles, result.Xi_poles, result.Fn_poles_std, result.Xi_poles_std)
                picked[mode].append([part[stable[row], order] for part in parts])
    rows = [sorted(poles, key=lambda pole: pole[1])[len(poles) // 2] for poles in picked if poles]
    columns = ["frequency_hz", "damping_ratio", "frequency_error_hz", "damping_error"]
    return pd.DataFrame(rows, columns=columns).assign(excitation="")


def study(method, kinds, seeds):
    """A row for each kind of record, and one for all of them."""
    modes, runs = [], []
    for kind in kinds:
        for seed in seeds:
            case = records.draw(kind, seed)
            start = time.process_time()
            table = method(case)
            seconds = time.process_time() - start
            modes.append(records.scores(case, table).assign(kind=kind))
            runs.append({"kind": kind, "seconds": seconds, "false": len(table) - modes[-1]["found"].sum()})
    modes, runs = pd.concat(modes), pd.DataFrame(runs)
    rows = {kind: summary(modes[modes["kind"] == kind], runs[runs["kind"] == kind]) for kind in kinds}
    return pd.DataFrame(rows | {"all": summary(modes, runs)}).T


def summary(modes, runs):
    found = modes[modes["found"]]
    return {
        "records": len(runs),
        "modes": len(modes),
        "missed": len(modes) - len(found),
        "false": runs["false"].sum(),
        "wrong kind": (~found["right_kind"]).sum(),
        "f within 2 SE, %": 100 * (found["frequency_score"].abs() < 2).mean(),
        "ζ within 2 SE, %": 100 * (found["damping_score"].abs() < 2).mean(),
        "median f error, %": 100 * found["frequency_share"].abs().median(),
        "median ζ error, %": 100 * found["damping_share"].abs().median(),
        "CPU s a record": runs["seconds"].mean(),
    }


def long_records():
    random = np.random.default_rng(0)
    frequency, damping = np.array([0.5, 2.1, 2.2, 8, 19]), np.array([0.01, 0.005, 0.01, 0.02, 0.04])
    shapes = random.normal(size=(5, 3))
    for hours in (1, 10):
        values = records.ambient_response(random, frequency, damping, 0.005, 720_000 * hours) @ shapes
        values += 0.1 * random.normal(size=values.shape)
        start = time.process_time()
        table = measure(values, 0.005, (0.2, 25)).table
        seconds = time.process_time() - start
        print(f"{hours} h of 3 channels at 200 Hz: {seconds:.1f} s of CPU, {len(table)} modes of 5")


if __name__ == "__main__":
    parts = sys.argv[1:2] or ["peer", "awkward", "noise", "time"]
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 2000
    show = {"float_format": "{:.4g}".format}
    if "peer" in parts:
        seeds = range(first, first + 60)
        print("tmdnb", study(ours, PLAIN, seeds).to_string(**show), sep="\n", flush=True)
        table = study(peer, PLAIN, seeds).drop(columns=["false", "wrong kind"])
        print("pyOMA-2", table.to_string(**show), sep="\n")
    if "awkward" in parts:
        kinds = [kind for kind in records.KINDS if kind not in [*PLAIN, "noise alone"]]
        print(study(ours, kinds, range(first, first + 25)).to_string(**show))
    if "noise" in parts:
        print(study(ours, ["noise alone"], range(first, first + 300))[["records", "false"]].iloc[:1])
    if "time" in parts:
        long_records()
