"""What each force law costs in the compiled stepper, by processor time, beside release 0.2.

Give the folder of a checkout of that release, and then any names of cases. The two versions take turns, each
in its own process, so that both meet the same moods of the machine.
"""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

ROUNDS = 25
DESIGNS = 100  # as in solver.py
FEW_DESIGNS = 10  # of the laws below, which are slow in one version or both
SLOW = ("exponent 1.5", "exponent 0.5", "exponent 1.7", "exponent 0.75", "friction")


def cases():
    """Paper 2's system 1, as in solver.py, whose own case is the exponent 2."""
    from tmdnb import wind
    from tmdnb.structures import torsional_tower
    from tmdnb.studies import torsion

    tower = torsional_tower(2519208, 2472771, 0.753, 0.959, 0.01)
    storm = torsion.Storm(wind.Spectrum(), 27340, 0.033, 32, 1, duration=600, start_up=600, step=0.05)
    study = torsion.TorsionStudy(tower, storm, mass_ratio=0.01, offset=1, radius=38)
    viscous = study.dampers("viscous", 1, 1.0, 0.095)
    designs = {
        f"exponent {b}": [replace(d, exponent=b) for d in viscous] for b in (1, 2, 1.5, 0.5, 1.7, 0.75)
    }
    designs["cubic spring"] = [replace(d, cubic_stiffness=d.stiffness) for d in viscous]
    if hasattr(viscous[0], "friction"):
        designs["friction"] = [d.with_friction(0.01 * d.mass) for d in viscous]
        designs["liquid"] = [replace(d, exponent=2, fixed_mass=d.mass) for d in viscous]
    return tower, storm.load(0.5), torsion.probes(38)[:2], designs


def serve():
    """Answer each name of a case with the nanoseconds for a step and sample."""
    from tmdnb.time_history import simulate_designs

    tower, load, probes, designs = cases()
    for line in sys.stdin:
        if line.strip() not in designs:
            print("nan", flush=True)
            continue
        count = FEW_DESIGNS if line.strip() in SLOW else DESIGNS
        start = time.process_time()
        simulate_designs(tower, [designs[line.strip()]] * count, load, probes, discard=600, threads=1)
        print(1e9 * (time.process_time() - start) / (count * load.values[:, 0].size), flush=True)


def start(root):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen([sys.executable, "-P", __file__, "serve"], env=environment, **options)


def ask(server, name):
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


if __name__ == "__main__":
    if sys.argv[1:] == ["serve"]:
        sys.exit(serve())
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with start(Path(__file__).resolve().parents[2]) as now, start(Path(sys.argv[1]).resolve()) as release:
        for name in sys.argv[2:] or cases()[3]:
            rounds = np.array([[ask(now, name), ask(release, name)] for _ in range(1 + ROUNDS)])[1:]
            ours, theirs = rounds.min(axis=0)
            ratio = np.median(rounds[:, 0] / rounds[:, 1])
            print(f"{name}: {ours:.1f} ns, and the release {theirs:.1f} ns; the median ratio is {ratio:.3f}")
