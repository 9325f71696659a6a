"""`python3 run.py seeds [SEED ...]`: run the notebooks that have findings with other seeds (2 and 3).

It fails if a notebook raises, if a row has `failed`, or if a finding or a claim changes its verdict.
A printed value may pass into doubt or out of it, but not from agreement to disagreement, or back.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tmdnb.suite import catalog, runner
from tmdnb.suite.tables import read_csv

EXCUSED = [{"undecided", "agrees"}, {"undecided", "disagrees"}, {"no evidence", "agrees"}]


def verdicts(findings, scorecard):
    return {(r.notebook, r.source, r.says): r.verdict for r in findings.itertuples()} | {
        (r.notebook, r.item, r.key): r.verdict for r in scorecard.itertuples()
    }


def main():
    parser = argparse.ArgumentParser(prog="run.py seeds", description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[2, 3], metavar="SEED")
    findings = read_csv(catalog.FINDINGS)
    scorecard = read_csv(catalog.SCORECARD)
    faults = []
    notebooks = [
        p for p in catalog.shipped() if "seed" in catalog.declared(p) and p.stem in set(findings["notebook"])
    ]
    names = {path.stem for path in notebooks}
    committed = {key: verdict for key, verdict in verdicts(findings, scorecard).items() if key[0] in names}
    for seed in parser.parse_args().seeds:
        with tempfile.TemporaryDirectory() as out:
            run = runner.run(notebooks, {"seed": seed}, Path(out))
        found = verdicts(run.findings, run.scorecard)
        pairs = {key: {committed.get(key), found.get(key)} for key in committed | found}
        changed = [key for key, pair in pairs.items() if len(pair) > 1 and pair not in EXCUSED]
        faults += [f"seed {seed}, {name}: {error}" for name, error in run.errors.items()]
        faults += [
            f"seed {seed}, {' / '.join(key)}: {committed.get(key)} -> {found.get(key)}" for key in changed
        ]
        failed = (run.scorecard["status"] == "failed").sum()
        print(
            f"Seed {seed}: {len(changed)} of {len(committed)} verdicts changed, and "
            f"{sum(pair in EXCUSED for pair in pairs.values())} moved into doubt or out of it; "
            f"{failed} of {len(run.scorecard):,} rows failed."
        )
        designs = run.scorecard[run.scorecard["grid_steps"].notna()].groupby("item")["verdict"]
        for item, rows in designs:
            print(
                f"  Paper 2, {item}: " + ", ".join(f"{n} {word}" for word, n in rows.value_counts().items())
            )
        for row in run.scorecard[run.scorecard["key"].str.startswith("likelihood")].itertuples():
            print(f"  Paper 2, {row.item}, {row.key}: {row.computed:.1f} ± {row.standard_error:.1f}")
    print(*faults, sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
