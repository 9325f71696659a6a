"""Set up .venv from requirements.txt if needed, then run the suite. Standard library only.

python3 run.py [ID ...] [-p NAME VALUE]   execute the notebooks, as `tmdnb run` does
python3 run.py test [pytest options]      the tests, with nbval on every notebook
python3 run.py lab [JupyterLab options]   JupyterLab, on the first notebook
python3 run.py lint                       ruff and mypy
python3 run.py refresh [ID ...]           maintainers: rewrite the committed outputs and figures/
python3 run.py lowest [ID ...]            maintainers: the notebooks on the lowest versions allowed
python3 run.py seeds [SEED ...]           maintainers: no verdict may change with the seed
python3 run.py plant [WORD ...]           maintainers: every planted physical error must be caught
python3 run.py optimum [FIRST LAST]       maintainers: the least mass against differential evolution
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
STAMP = VENV / "tmdnb-installed"


def venv_python(platform: str = sys.platform) -> Path:
    return VENV / "Scripts" / "python.exe" if platform == "win32" else VENV / "bin" / "python"


def fingerprint() -> str:
    """Changes when the environment must be installed again: new pins, or a moved checkout."""
    files = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    return hashlib.sha256(files + os.fsencode(ROOT)).hexdigest()


def set_up() -> None:
    if venv_python().exists() and STAMP.exists() and STAMP.read_text() == fingerprint():
        return
    print(f"Installing the pinned packages into {VENV} (once; a few minutes).", flush=True)
    try:
        # An environment with no stamp was left half made, so making it again completes it.
        if not (venv_python().exists() and STAMP.exists()):
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Could not create {VENV}: {error}\nOn Debian and Ubuntu, install python3-venv first.")
    pip = ["pip", "install", "--quiet", "--disable-pip-version-check"]
    for what in (["-r", "requirements.txt"], ["--no-deps", "--no-build-isolation", "-e", "."]):
        if call(*pip, *what, folder=ROOT):
            sys.exit("pip failed; its reason is above. Mend that, or delete .venv, and run this again.")
    STAMP.write_text(fingerprint())


def call(*module_and_arguments: str, folder: Path = Path()) -> int:
    """Run a module as if .venv were activated, so that kernels start in it too."""
    path = os.pathsep.join([str(venv_python().parent), os.environ.get("PATH", os.defpath)])
    environment = dict(os.environ, PATH=path, VIRTUAL_ENV=str(VENV), JUPYTER_PREFER_ENV_PATH="1")
    child = subprocess.Popen([str(venv_python()), "-m", *module_and_arguments], cwd=folder, env=environment)
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())  # so that it does not outlive this process
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:
            continue  # The child got the same Ctrl-C, and needs time to stop its kernels.


def main() -> int:
    if sys.version_info < (3, 11):
        sys.exit(f"tmdnb needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if sys.platform == "darwin" and os.uname().machine == "x86_64" and sys.version_info >= (3, 14):
        sys.exit("On an Intel Mac, tmdnb needs Python 3.11 to 3.13: llvmlite has no wheel for a later one.")
    command, *rest = sys.argv[1:] or [""]
    if command in ("-h", "--help"):
        print(__doc__)
        return 0
    set_up()
    if command == "test":
        return call("pytest", "-n", "2", *rest, folder=ROOT)
    if command == "lab":
        return call("jupyterlab", "notebooks/00_start_here.ipynb", *rest, folder=ROOT)
    if command == "lint":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"])
        return max(call(*check, folder=ROOT) for check in checks)
    if command == "refresh":
        return call("tmdnb.suite.refresh", *rest, folder=ROOT)
    if command in ("lowest", "seeds", "plant", "optimum"):
        return call(f"tests.maintenance.{command}", *rest, folder=ROOT)
    return call("tmdnb", "run", *sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
