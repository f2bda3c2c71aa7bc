"""Studies as strict JSON. docs/formats.md describes the format."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.base.documents import LARGEST_COUNT, read_json, typed, write_json
from harness.base.files import as_path
from harness.base.values import number, shown
from harness.convergence.curve import Curve
from harness.convergence.estimate import Evidence
from harness.convergence.find import FoundOrder, study_of
from harness.convergence.study import Study, gathered_evidence
from harness.errors import BadInput
from harness.report.migration import migrated
from harness.weak.table import Bias

FORMAT, VERSION = "fbm-harness study", 6
OPTIONAL = ("alpha", "time_steps", "scheme", "flat", "next_step")  # of a study, a curve and a cause


def save(study: Study | FoundOrder | Bias, path: str | os.PathLike[str]) -> None:
    """Write the study, or the result of `bias`. The file is replaced whole or not at all."""
    if isinstance(study, Bias):
        write_document(as_path(path), None, bias=study)
    else:
        write_document(as_path(path), study_of(study))


def load(path: str | os.PathLike[str]) -> Any:
    """Read the `Study` or the `Bias` that `save` or the command wrote."""
    study, document = read_document(as_path(path))
    if study is None and "result" in document:
        result = document["result"]
        raise BadInput(f"{path} holds a result with no study ({result.get('outcome')}): {shown(result.get('lines'))}")
    return study or _bias(document["bias"])


def write_document(path: Path, study: Study | None, **sections: Any) -> None:
    write_json(path, {"format": FORMAT, "version": VERSION, "study": study, **sections}, OPTIONAL)


def read_document(path: Path) -> tuple[Study | None, dict[str, Any]]:
    document = read_json(path, FORMAT, VERSION)
    if document["version"] > 3 and document.get("study", {}) is None and isinstance(document.get("result"), dict):
        return None, document
    try:
        if "bias" in document:
            _bias(document["bias"])
            return None, document
        return _study(migrated(document.get("study"), document["version"])), document
    except BadInput as error:
        raise BadInput(f"{path} is damaged: {error}") from None


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise BadInput(otherwise)


def _decreases(h: Any) -> bool:
    return bool(np.all((h > 0) & (h < np.inf)) and np.all(np.diff(np.log(h)) < 0))


def _study(content: Any) -> Study:
    study: Study = typed("study", content, Study, OPTIONAL)
    for name in ("moment", "t0", "T", "norm_A", "slowest_rate"):
        number(name, getattr(study, name))
    if study.alpha is not None:
        number("alpha", study.alpha, 0, 2)
    counts = study.reference_steps, study.m, study.M, *study.steps.flat
    _require(min(counts) > 0 and study.time_steps != 0, "steps, reference_steps, m and M must be positive")
    _require(2 <= study.batches <= study.paths < LARGEST_COUNT, "paths or batches are out of range")

    levels = study.steps.size
    shapes = [array.shape for array in (study.steps, study.h, study.errors, study.reference_shifts)]
    _require(
        levels >= 2 and set(shapes) == {(levels,)} and study.log_covariance.shape == (levels, levels),
        "steps, h, errors, reference_shifts and log_covariance must have the same two or more levels",
    )
    _require(
        _decreases(study.h) and np.all(np.diff(study.steps) > 0),
        "steps must increase, and h must be positive and decrease",
    )
    if study.status == "measured":
        errors, covariance = study.errors, study.log_covariance
        sound = np.all((errors > 0) & (errors < np.inf)) and np.all(np.abs(covariance) < 1e100)
        _require(
            sound and np.all(np.diag(covariance) >= 0) and np.all(study.reference_shifts >= 0),
            "a measured study must have positive, finite errors, and no negative variance or shift",
        )
    if evidence := gathered_evidence(study):
        _check_evidence(evidence)
    return replace(study, hurst=_hurst(study.hurst, study.M))


def _hurst(value: Any, channels: int) -> float | tuple[float, ...]:
    if not isinstance(value, list):
        return number("hurst", value)
    _require(1 < len(value) == channels, "hurst must be one number, or one for each of the M channels")
    return tuple(number("hurst", each) for each in value)


def _check_evidence(evidence: Evidence) -> None:
    _require(evidence.rounds and evidence.candidates, "rounds and candidates must be positive")
    for cause in evidence.causes:
        number("rate", cause.rate)
    for curve in evidence.curves:
        _check_curve(curve)


def _check_curve(curve: Curve) -> None:
    levels, shapes = curve.h.size, {array.shape for array in (curve.h, curve.log_errors, curve.shifts)}
    regular = shapes == {(levels,)} and curve.covariance.shape == (levels, levels)
    _require(
        regular and levels >= (2 if curve.flaw else 3) and _decreases(curve.h),
        "a curve must have the same three or more levels throughout, with decreasing h",
    )
    _require(
        curve.flaw or (np.isfinite(curve.log_errors).all() and np.isfinite(curve.covariance).all()),
        "a curve that can be read must have finite errors and covariances",
    )
    number("degrees_of_freedom", curve.degrees_of_freedom, above=0)
    number("length", curve.length)
    number("flat", curve.flat)
    for power in curve.quantity.eliminated:
        number("eliminated", power, above=0)
    _require(len(curve.quantity.components) in (0, 2), "components must be the first and the last one, or none")


def _bias(content: Any) -> Bias:
    bias: Bias = typed("bias", content, Bias)
    levels, payoffs = bias.steps.size, bias.means.shape[1:2]
    by_payoff = bias.means, bias.variances, bias.difference_variances, bias.kurtosis, bias.inconsistency
    by_level = bias.steps, bias.h, bias.costs, bias.seconds, bias.paths
    _require(
        levels
        and {array.shape for array in by_payoff} == {(levels, *payoffs)}
        and {array.shape for array in by_level} == {(levels,)}
        and bias.covariance.shape == (*payoffs, levels, levels)
        and (bias.expected is None or bias.expected.shape == (payoffs or (1,))),
        "the arrays of a bias must have the same levels and payoffs throughout",
    )
    _require(
        np.isfinite(bias.means).all() and np.isfinite(bias.covariance).all() and _decreases(bias.h),
        "a bias must have finite means and covariances, and h must be positive and decrease",
    )
    _require(bias.steps.all() and bias.paths.all(), "steps and paths must be positive")
    return bias
