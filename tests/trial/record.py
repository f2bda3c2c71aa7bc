"""Record the trial's measurements once, and replay the rule on them. Keep the folder out of the repository.

    python -m trial.record run FOLDER [--sets NAME ...] [--only REGEX] [--find] [--keep-errors] [--workers N]
    python -m trial.record replay FOLDER

Run it from tests/. `run` saves each verdict's study that is not there yet, and with --find that of `find_order` for
each right scheme. --only picks by "equation, scheme: kind". `replay` judges the saved studies again, in seconds.
For another seed, or after a change to which experiments are run, delete the saved studies first.

--keep-errors is for work on which experiments are run. It keeps every path's errors in FOLDER/errors, some 30 GB in
all, and draws only those that are not there yet: so empty that after a change to how errors are measured.
"""

import argparse
import hashlib
import json
import pickle
import re
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from statistics import median
from unittest import mock

import harness
from harness.convergence.measurement import Measurement
from harness.convergence.study import estimate_of
from harness.report.text import file_stem
from trial import sets
from trial.properties import assert_properties


class Recorder:
    """Stands in for `Measurement.extend` on one equation and scheme. `spared` is the time that the record saved."""

    def __init__(self, folder, name):
        self.folder, self.name, self.spared = folder, name, 0
        self._extend = Measurement.extend

    def patch(self):
        return mock.patch.object(Measurement, "extend", lambda *given, **options: self._extended(*given, **options))

    def _extended(self, measured, paths, deadline, referenced=True):
        each = measured.run.experiment
        screened = getattr(each.source, "screened", 0) - getattr(each.source, "ratio", 0)  # one of the two is 0
        design = each.place, each.noise, each.length, each.steps, each.fine.n, screened
        measured.history = [*getattr(measured, "history", [self.name, measured.seed, measured.number])]
        measured.history.append((design, paths, referenced))
        path = self.folder / hashlib.sha256(repr(measured.history).encode()).hexdigest()
        start = time.process_time()
        if path.exists():
            measured.errors, measured.paths, seconds = pickle.loads(path.read_bytes())
            self.spared += seconds - (time.process_time() - start)
            return
        self._extend(measured, paths, deadline, referenced=referenced)
        seconds = time.process_time() - start
        path.with_suffix(".part").write_bytes(pickle.dumps((measured.errors, measured.paths, seconds)))
        path.with_suffix(".part").replace(path)
        self.spared -= time.process_time() - start - seconds


def run(folder, name, key, seed, find, keep_errors=False, only=""):
    saved = folder / (f"{name}, find_order" if find else name)
    for each in (saved, folder / "errors"):
        each.mkdir(parents=True, exist_ok=True)
    for trial in sets.groups(name, seed)[key]():
        path = saved / f"{file_stem(f'{trial.name}-{trial.claim:.2f}')}.json"
        wanted = (trial.kind == "right" or not find) and re.search(only, f"{trial.name}: {trial.kind}")
        if not wanted or path.with_suffix(".trial").exists():
            continue
        recorder, start = Recorder(folder / "errors", (name, trial.name)), time.process_time()
        with recorder.patch() if keep_errors else nullcontext():
            found = harness.find_order(trial.problem, trial.scheme, seed=seed) if find else sets.verdict(trial, seed)
        about = {"name": trial.name, "kind": trial.kind, "claim": trial.claim, "find": find}
        about["seconds"] = time.process_time() - start + recorder.spared
        harness.save(found.study, path)
        path.with_suffix(".trial").write_text(json.dumps(about))


def score_of(about, study):
    """For `find_order`, a miss is wrong, and an estimate that is over 0.03 off is open."""
    if about["find"]:
        order, (low, high), *_ = estimate_of(study, 1e-6)
        score = "right" if abs(order - about["claim"]) <= 0.03 else "open"
        return score if low <= about["claim"] <= high else "wrong", f"{order:.4f} in [{low:.4f}, {high:.4f}]"
    assert_properties(verdict := harness.judge(study, about["claim"]))
    return sets.Trial(about["name"], about["kind"], None, None, about["claim"]).score(verdict.outcome), verdict.reason


def replay(folder):
    scores, seconds = defaultdict(Counter), defaultdict(list)
    for path in sorted(folder.glob("*/*.trial")):
        about, name = json.loads(path.read_text()), path.parent.name
        score, reason = score_of(about, harness.load(path.with_suffix(".json")))
        for key in (name, about["kind"]), (name, "all"):
            scores[key][score] += 1
            seconds[key].append(about["seconds"])
        if score != "right":
            print(f"{score}: {name}, {about['name']}, claim {about['claim']:.2f}. {reason}")
    for key, counts in sorted(scores.items()):
        print(f"{', '.join(key)}: {dict(counts)}; median {median(seconds[key]):.1f} s, most {max(seconds[key]):.0f} s")
    return sum(scores.values(), Counter())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["run", "replay"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", choices=sets.SETS, default=sets.SETS)
    parser.add_argument("--only", default="")
    parser.add_argument("--find", action="store_true")
    parser.add_argument("--keep-errors", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    given = parser.parse_args()
    if given.action == "run":
        with ProcessPoolExecutor(given.workers) as pool:
            jobs = [(name, key) for name in given.sets for key in sets.groups(name, given.seed)]
            options = given.seed, given.find, given.keep_errors, given.only
            for future in [pool.submit(run, given.folder, *job, *options) for job in jobs]:
                future.result()
    raise SystemExit(replay(given.folder)["wrong"] > 0)


if __name__ == "__main__":
    main()
