import errno
import json
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness.report.entry import load_entry, save_entry
from support import DATA, scalar_sin

FORMAT_1 = DATA / "format_1"  # written by release 0.1.0; never to be changed
FORMAT_2 = DATA / "format_2"  # likewise
FORMAT_3 = DATA / "format_3"
TEXT = (FORMAT_1 / "measured.json").read_text()


def test_files_of_format_1_open_whole():
    study = harness.load(FORMAT_1 / "measured.json")
    assert (study.steps.tolist(), study.paths, study.seed, study.hurst) == ([32, 64, 128, 256], 1024, 0, 0.7)
    assert study.interval() == pytest.approx((1.0084323212656756, 1.0205813330354945), rel=1e-12)
    assert harness.load(FORMAT_1 / "diverged.json").errors[0] == np.inf
    assert harness.load(FORMAT_1 / "exact.json").status == "exact"
    entry = load_entry(FORMAT_1 / "verified.json")
    assert entry.outcome == "pass"
    assert "no violation found" in str(entry.tables["assumptions"])


@pytest.mark.parametrize("name", ["measured", "diverged", "exact"])
def test_saving_again_loses_nothing_and_is_strict_json(tmp_path, name):
    original = FORMAT_1 / f"{name}.json"
    harness.save(harness.load(original), tmp_path / "é copy.json")
    saved = json.loads((tmp_path / "é copy.json").read_text(), parse_constant=pytest.fail)
    assert json.loads(original.read_text())["study"].items() <= saved["study"].items()


def assert_nothing_is_lost(original, copy):
    """Each field is as it was, and each curve of each view is among the curves."""
    old, new = (json.loads(path.read_text())["study"] for path in (original, copy))
    views, evidence = old.pop("views"), new.pop("evidence") or {"curves": [], "causes": []}
    assert old.pop("causes", []) == evidence["causes"]
    assert old == new
    curves = [(view, curve) for view in views for curve in view["curves"]]
    for (view, curve), migrated in zip(curves, evidence["curves"], strict=True):
        assert curve.items() <= migrated.items()
        assert (view["measure"], view["size"]) == (migrated["quantity"]["measure"], migrated["size"])


def test_files_of_format_2_open_whole(tmp_path):
    study = harness.load(FORMAT_2 / "failed.json")
    assert 0.95 < study.order < 1.05
    for each in (study, harness.judge(study, 1).study):
        assert "another equation: the noise is off by about 1e-04" in each.diagnosis
    assert np.isnan(harness.load(FORMAT_2 / "heavy.json").interval()).all()
    for original in FORMAT_2.iterdir():
        harness.save(harness.load(original), tmp_path / "copy.json")
        assert_nothing_is_lost(original, tmp_path / "copy.json")


def test_files_of_format_3_open_whole(tmp_path):
    study = harness.load(FORMAT_3 / "mixed.json")
    assert study.hurst == (0.5, 0.8)
    for each in (study, harness.judge(study, 0.5).study):
        assert "converges to the Stratonovich solution" in each.diagnosis
    assert harness.judge(harness.load(FORMAT_3 / "verified.json"), 1).outcome == "pass"
    for original in FORMAT_3.iterdir():
        harness.save(harness.load(original), tmp_path / "copy.json")
        assert_nothing_is_lost(original, tmp_path / "copy.json")


@pytest.mark.parametrize(
    ("key", "value"), [("hurst", [0.5, 0.6, 0.7]), ("hurst", []), ("causes", [{"rate": 0}]), ("causes", "none")]
)
def test_damage_to_what_format_3_adds(tmp_path, key, value):
    document = json.loads((FORMAT_3 / "mixed.json").read_text())
    document["study"][key] = value
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(harness.BadInput, match="damaged"):
        harness.load(tmp_path / "s.json")


@pytest.mark.parametrize(
    ("key", "value"),
    [("place", "near"), ("curves", []), ("lengths", [1, 2, 3]), ("shares", 0), ("needed", 1), ("curves", [{"h": [1]}])],
)
def test_a_damaged_view_gets_a_message(tmp_path, key, value):
    document = json.loads((FORMAT_2 / "failed.json").read_text())
    document["study"]["views"][0][key] = value
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(harness.BadInput, match="damaged"):
        harness.load(tmp_path / "s.json")


def test_a_new_study_comes_back_the_same(tmp_path):
    study = harness.strong_order(scalar_sin(), steps=[3, 5], paths=7, reference_steps=15, seed=2**80)
    harness.save(study, str(tmp_path / "s.json"))
    loaded = harness.load(str(tmp_path / "s.json"))
    assert loaded == study
    assert (loaded.interval(0.9), str(loaded)) == (study.interval(0.9), str(study))
    assert loaded.versions["numpy"] == np.__version__


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("layout", [{"indent": "\t"}, {"separators": (",", ":"), "sort_keys": True}])
def test_as_editors_and_shells_save_it(tmp_path, encoding, layout):
    text = json.dumps(json.loads(TEXT), **layout).replace(".0,", ",")  # jq writes 2.0 as 2
    (tmp_path / "s.json").write_text(text + "\n\n", encoding=encoding, newline="\r\n")
    assert harness.load(tmp_path / "s.json") == harness.load(FORMAT_1 / "measured.json")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "cut off"),
        (TEXT[:500].encode(), "cut off"),
        (TEXT.encode("utf-16")[:501], "cut off"),
        (b"steps,error\n1,2", "not a saved fbm-harness study"),
        (b'{"name": "other"}', "not a saved fbm-harness study"),
        (b"[" * 100_000, "not a saved fbm-harness study"),
        (b"\x80\x04\x95pickle", "not text"),
        (TEXT.replace('"version": 1', '"version": 7').encode(), "newer format 7.*Upgrade"),
        (TEXT.replace('"paths"', '"path"').encode(), "damaged: study lacks paths"),
        (TEXT.replace("   32,\n", "").encode(), "same two or more levels"),
        (TEXT.replace('"errors": [\n   ', '"errors": [-').encode(), "positive, finite errors"),
    ],
    ids=range(11),
)
def test_other_files_get_a_message(tmp_path, data, message):
    (tmp_path / "s.json").write_bytes(data)
    with pytest.raises(harness.BadInput, match=message):
        harness.load(tmp_path / "s.json")


def test_a_missing_file_and_a_wrong_object(tmp_path):
    with pytest.raises(harness.BadInput, match=r"cannot read .*nothing\.json"):
        harness.load(tmp_path / "nothing.json")
    with pytest.raises(TypeError, match="study must be"):
        harness.save("study.json", tmp_path / "s.json")


leaves = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=4), st.just("inf"))
values = st.one_of(leaves, st.lists(leaves, max_size=5), st.lists(st.floats(), min_size=4, max_size=4))


@pytest.mark.long
@settings(max_examples=500)
@given(st.sampled_from(sorted(json.loads(TEXT)["study"])), values)
def test_any_damage_gives_the_value_as_written_or_a_clear_error(tmp_path_factory, name, value):
    document, path = json.loads(TEXT), tmp_path_factory.getbasetemp() / "damaged.json"
    document["study"][name] = value
    path.write_text(json.dumps(document))
    try:
        study = harness.load(path)
    except harness.BadInput as error:
        message = str(error)
    else:
        kept = np.asarray(getattr(study, name))
        assert np.array_equal(kept, np.asarray(value, dtype=kept.dtype))
        assert "steps" in str(study)
        return
    assert "damaged.json is damaged" in message


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch, fault):
    def fail(descriptor):
        raise fault

    (tmp_path / "s.json").write_text(TEXT)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(fault)):
        harness.save(harness.load(FORMAT_1 / "exact.json"), tmp_path / "s.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == [TEXT]


def test_files_of_format_4_open_whole(tmp_path):
    failed, raised = (load_entry(DATA / "format_4" / name) for name in ("failed.json", "raised.result"))
    assert (failed.outcome, list(failed.sources), "g(U) dB" in failed.equation) == ("fail", ["mine.py"], True)
    assert (raised.outcome, raised.study, raised.subject.split()[0]) == ("error", None, "verify")
    with pytest.raises(harness.BadInput, match=r"holds a result with no study \(error\)"):
        harness.load(DATA / "format_4" / "raised.result")
    for entry, name in (failed, "failed.json"), (raised, "raised.result"):
        save_entry(tmp_path / name, entry)
        saved, original = (json.loads((folder / name).read_text()) for folder in (tmp_path, DATA / "format_4"))
        assert original["result"].items() <= saved["result"].items()
    assert_nothing_is_lost(DATA / "format_4" / "failed.json", tmp_path / "failed.json")


def test_files_of_format_5_open_whole(tmp_path):
    original = DATA / "format_5" / "reflected.json"
    study = harness.load(original)
    for each in (study, harness.judge(study, 1).study):
        assert "another equation on a few paths" in each.diagnosis
    harness.save(study, tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text())["study"] == json.loads(original.read_text())["study"]


@pytest.mark.parametrize(
    ("file", "claim"),
    [
        ("format_1/verified.json", "order 1 ± 0.05"),
        ("format_4/raised.result", ""),
        ("format_5/verified.json", "order at least 0.8 (less 0.05)"),
        ("format_6/failed.json", "order 0.8 ± 0.05"),
    ],
)
def test_a_result_of_any_format_has_its_claim_and_loses_nothing(tmp_path, file, claim):
    save_entry(tmp_path / "copy.json", entry := load_entry(DATA / file))
    saved, original = (json.loads(path.read_text())["result"] for path in (tmp_path / "copy.json", DATA / file))
    assert (entry.claim, original.items() <= saved.items()) == (claim, True)


@pytest.mark.parametrize(
    ("key", "value"),
    [("place", "near"), ("role", 1), ("h", [1, 2, 3]), ("degrees_of_freedom", 0), ("quantity", {"part": "odd"})],
)
def test_a_damaged_curve_gets_a_message(tmp_path, key, value):
    document = json.loads((DATA / "format_5" / "reflected.json").read_text())
    document["study"]["evidence"]["curves"][0][key] = value
    (tmp_path / "s.json").write_text(json.dumps(document))
    with pytest.raises(harness.BadInput, match="damaged"):
        harness.load(tmp_path / "s.json")
