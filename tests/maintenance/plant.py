"""`python3 run.py plant [WORD ...]`: plant physical errors, one at a time, in a copy of the project.

Each must fail the tests, or the notebook, that are named beside it. Those are first run with nothing planted,
so that a failure is the error's doing. WORD picks the errors whose description has it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# The file in tmdnb/, the right text and the wrong one; then test files, or notebooks by number.
ERRORS = {
    "the beam's modal mass 10% high": (
        "structures/beams.py",
        "np.array([0.5])",
        "np.array([0.55])",
        "structures 32",
    ),
    "the cantilever's modal mass 10% low": (
        "structures/beams.py",
        "np.array([1.0])",
        "np.array([0.9])",
        "structures 34",
    ),
    "the cantilever's spring pulls the wrong way": (
        "structures/beams.py",
        "**2) + spring",
        "**2) - spring / 100",
        "structures",
    ),
    "the Canton Tower's modal masses 10% high": (
        "structures/buildings.py",
        '1e3 * modes["modal',
        '1.1e3 * modes["modal',
        "structures",
    ),
    "a storey's own bending is dropped": (
        "structures/buildings.py",
        "heights**2 / 12",
        "heights**2 * 0",
        "structures",
    ),
    "the floor has no twisting stiffness": (
        "structures/floors.py",
        "(1 - nu) * ddot",
        "0.5 * (1 - nu) * ddot",
        "floors",
    ),
    "a damper's offset has the wrong sign": (
        "studies/torsion.py",
        "x * self.offset",
        "-x * self.offset",
        "torsion",
    ),
    "the twist's shape has the wrong sign": (
        "structures/lumped.py",
        "np.ones_like(x), x]",
        "np.ones_like(x), -x]",
        "structures torsion",
    ),
    "the tower's inertia 10% high": (
        "structures/lumped.py",
        "[mass, inertia]",
        "[mass, 1.1 * inertia]",
        "structures torsion",
    ),
    "the dampers stand half as far again from the centre": (
        "studies/torsion.py",
        "x * self.offset",
        "1.5 * x * self.offset",
        "25",
    ),
    "the repeated search keeps the worst damping": (
        "studies/likelihood.py",
        ".argmin(axis=1)\n        wins",
        ".argmax(axis=1)\n        wins",
        "likelihood",
    ),
    "each damper gets the whole mass": ("studies/torsion.py", " / len(places)", "", "torsion"),
    "the spectrum's exponent is α, not 1 + α": (
        "loads/wind.py",
        "(1 - f**-self.exponent) / (1 - (self.high_hz / self.low_hz) ** -self.exponent)",
        "(1 - f**-0.5) / (1 - (self.high_hz / self.low_hz) ** -0.5)",
        "wind 22",
    ),
    "the force's correlation is dropped": (
        "loads/wind.py",
        "force_std * rho * second",
        "0 * second",
        "wind torsion",
    ),
    "the dampers do not push back on the structure": (
        "time_history/_stepper.py",
        "= -per_link_force[",
        "= 0 * per_link_force[",
        "time_history",
    ),
    "the ground does not shake the dampers": (
        "coupling.py",
        "(on_modes, self.moving_mass)",
        "(on_modes, 0 * self.moving_mass)",
        "time_history",
    ),
    "the dashpot does not couple modes": (
        "covariance.py",
        "(self.links * -self.damping) @ self.links.T",
        "np.diag(self.links**2 @ -self.damping)",
        "covariance 34",
    ),
    "the retuning rule's 81/16 is 27/16": ("duffing.py", "right = 81 *", "right = 27 *", "duffing"),
    "Den Hartog's damping is 10% high": (
        "tuning.py",
        "sqrt(3 * mu / (8 * (1 + mu))))",
        "1.1 * sqrt(3 * mu / (8 * (1 + mu))))",
        "11",
    ),
    "a pendulum stiffens": ("dampers.py", "=-1 / (6 * length**2)", "=1 / (6 * length**2)", "stops"),
    "an end stop's dashpot pulls too": (
        "laws.py",
        "np.maximum(outward * v, 0)",
        "abs(v)",
        "stops",
    ),
    "friction holds 5% more than its breakaway force": (
        "laws.py",
        "np.clip(needed, -self.breakaway, self.breakaway)",
        "np.clip(needed, -1.05 * self.breakaway, 1.05 * self.breakaway)",
        "friction",
    ),
    "the friction of a stuck damper chatters": (
        "time_history/_newmark.py",
        "        self._hold_stuck_dampers()\n",
        "",
        "friction laws",
    ),
    "a liquid column's head loss has α² for α³": (
        "dampers.py",
        "share**3 * mass",
        "share**2 * mass",
        "liquids",
    ),
    "a liquid column fixes 1 - α of its mass, not 1 - α²": (
        "dampers.py",
        "fixed_mass=mass - moving,",
        "fixed_mass=mass * (1 - share),",
        "liquids",
    ),
    "the ground does not shake a liquid's fixed mass": (
        "coupling.py",
        "-self._joined(on_modes,",
        "-self._joined(0 * on_modes,",
        "liquids",
    ),
    "the state matrix drops the mass that couples modes": (
        "system.py",
        "np.linalg.solve(self.mass,",
        "np.linalg.solve(np.diag(np.diag(self.mass)),",
        "liquids",
    ),
    "the gusts' cross-spectrum is dropped": (
        "design/wind/_response.py",
        "self.wind.correlation * arm",
        "0",
        "wind_check",
    ),
    "the force across the wind 20% low": (
        "loads/shedding.py",
        "self.height * lift / 2",
        "self.height * lift / 2.5",
        "wind_check",
    ),
    "the crowd's negative damping halved": (
        "design/footfall/_lock_in.py",
        "LOCK_IN_DASHPOT * self.overlap /",
        "0.5 * LOCK_IN_DASHPOT * self.overlap /",
        "footfall_loads",
    ),
}


def check(name, error=None):
    """What a test file or a notebook says of a copy of the project: nothing if it passes."""
    with tempfile.TemporaryDirectory() as copy:
        for folder in ("tmdnb", "tests", "notebooks", "docs"):
            shutil.copytree(ROOT / folder, Path(copy, folder))
        if error:
            target = Path(copy, "tmdnb", error[0])
            target.write_text(target.read_text("utf-8").replace(error[1], error[2], 1), "utf-8")
        if name.isdigit():
            command = ["tmdnb", "run", name]
        else:
            (tests,) = Path(copy).glob(f"tests/*/test_{name}.py")
            command = ["pytest", "-qx", "-rf", "-k", "not notebooks", tests]
        environment = os.environ | {"PYTHONPATH": copy, "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(
            [sys.executable, "-m", *command], cwd=copy, env=environment, capture_output=True, text=True
        )
    if not done.returncode:
        return ""
    lines = [
        line for line in (done.stdout + done.stderr).splitlines() if line.startswith(("FAILED", "tmdnb: "))
    ]
    if not lines:
        sys.exit(f"{name} broke down, which is no catch:\n{done.stdout}{done.stderr}")
    return lines[0][:150]


def main(words):
    chosen = {
        what: error for what, error in ERRORS.items() if not words or any(word in what for word in words)
    }
    names = sorted({name for error in chosen.values() for name in error[3].split()})
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if broken := [fault for fault in pool.map(check, names) if fault]:
            sys.exit(f"This fails with nothing planted: {broken[0]}")
        found = pool.map(lambda error: [check(name, error) for name in error[3].split()], chosen.values())
        caught = 0
        for what, faults in zip(chosen, found, strict=True):
            caught += all(faults)
            print(f"{what}:", *(fault or "NOT CAUGHT" for fault in faults), sep="\n    ", flush=True)
    print(f"{caught} of {len(chosen)} errors were caught.")
    return 0 if chosen and caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
