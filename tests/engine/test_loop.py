import numpy as np
import pytest

import harness
from harness.engine.loop import Chunks, Engine, gather
from harness.engine.workers import Execution
from support import ornstein_uhlenbeck, scalar_sin

SEED = np.random.SeedSequence(3)
USERS = {
    "error_limit": lambda **more: harness.error_limit(scalar_sin(), 4, paths=1100, **more).limit.tolist(),
    "sup_moment": lambda **more: harness.sup_moment(scalar_sin(), 4, paths=1100, **more),
    "assert_exact_law": lambda **more: harness.assert_exact_law(ornstein_uhlenbeck(), steps=4096, paths=1100, **more),
    "strong_order": lambda **more: harness.strong_order(scalar_sin(), steps=[2, 4], paths=1100, **more),
}


def which(seed, paths):
    return seed.spawn_key, paths


def test_each_chunk_has_its_own_seed_and_the_last_is_short():
    assert gather(which, 10, SEED, Chunks(4, 1), Execution()) == [((0,), 4), ((1,), 4), ((2,), 2)]
    assert gather(which, 8, SEED, Chunks(4, 1, stride=4), Execution()) == [((0,), 4), ((4,), 4)]


def test_a_run_goes_on_where_it_stopped_but_not_from_half_a_chunk():
    parts = []
    engine = Engine(which, parts.append, SEED, Chunks(4, 1), Execution())
    engine.extend(4)
    engine.extend(10)
    assert parts == [((0,), 4), ((1,), 4), ((2,), 2)]
    with pytest.raises(ValueError, match="whole number of chunks"):
        engine.extend(12)


def test_a_chunk_beyond_the_memory_is_refused_before_the_work():
    with pytest.raises(harness.Unsupported, match="GB of memory"):
        gather(lambda *_: 1 / 0, 4, SEED, Chunks(4, 10**13), Execution())


@pytest.mark.long
@pytest.mark.parametrize("name", USERS)
def test_every_loop_has_workers_and_progress(name):
    told = []
    assert USERS[name](workers=2, progress=lambda *pair: told.append(pair)) == USERS[name]()
    assert (told[0], told[-1]) == ((0, 1100), (1100, 1100))
    assert len(told) > 2


@pytest.mark.long
@pytest.mark.parametrize(("terminal", "quiet", "drawn"), [(True, 0, True), (True, 100, False), (False, 0, False)])
def test_long_work_shows_a_bar_on_a_terminal(monkeypatch, capsys, terminal, quiet, drawn):
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    monkeypatch.setattr("harness.engine.progress.QUIET_SECONDS", quiet)
    monkeypatch.setenv("TERM", "xterm")
    harness.assert_strong_order(ornstein_uhlenbeck(), 1)
    assert ("fbm-harness: paths" in capsys.readouterr().err) == drawn
