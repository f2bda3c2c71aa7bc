"""Saved results of earlier formats, as the newest holds them. Their measurements are read by today's rule."""

import re
from typing import Any

from harness.base.values import count
from harness.errors import BadInput

PLACES = {"whole": "study", "fine": "whole", "window": "window"}
PARTS = {"all": "norm", "drift": "even", "noise": "odd", "mean": "mean"}
NOISES = {"fbm": "fbm", "zero": "smooth", "signs": "signs", "swings": "swings"}


def migrated(study: Any, version: int) -> Any:
    """What is wrong with a value is left for the reader to find."""
    try:
        if version < 2:  # it has no verdict's views, and did not look at the tails
            study = {**study, "diagnosis": "", "tails": 1.0, "views": []}
        if version < 3:  # it is of additive noise
            study = {**study, "causes": [], "views": [{**view, "drive": "fbm"} for view in study["views"]]}
        if version < 5:
            study = {**study, "evidence": _evidence(study["views"], study["causes"])}
    except (KeyError, TypeError, ValueError) as error:
        raise BadInput(f"its study or its views cannot be read ({error!r})") from None
    return study


def migrated_result(result: dict[str, Any], version: int) -> dict[str, Any]:
    """What the command saved beside the study."""
    if version < 4:
        result = {"subject": "", "equation": "", "sources": {}, **result}
    if version < 6:  # the claim stands in its lines alone, and alpha in its command
        claim = re.search(r"Claimed (exact|order [^ ]+ ± [\d.e+-]*\d|order at least .*?\))", " ".join(result["lines"]))
        given = re.search(r"--alpha (\S+)", result["command"])
        judged = claim or result["command"].startswith(("fbm-harness verify", "fbm-harness measure"))
        alpha = (float(given[1]) if given else 1e-6) if judged else None
        result = {"details": [], "claim": claim[1] if claim else "", "alpha": alpha, "subfolders": False, **result}
    return result


def _evidence(views: list[dict[str, Any]], causes: Any) -> dict[str, Any] | None:
    if views == [] and causes == []:
        return None
    return {
        "curves": [{**curve, "experiment": i} for i, view in enumerate(views) for curve in _curves(view)],
        "causes": causes,
        "rounds": max(view["shares"] for view in views),
        "candidates": max(view["rivals"] for view in views),
        **{"failure": "", "scope": "", "complete": True},
    }


def _curves(view: dict[str, Any]) -> list[dict[str, Any]]:
    """A view is one quantity on one or two ranges of steps, the finer last."""
    if not view["curves"] or not all(isinstance(view[name], bool) for name in ("needed", "decisive", "resolved")):
        raise ValueError("a view must have curves, and flags that are true or false")
    for name in ("shares", "rivals"):
        count(name, view[name])
    quantity = {
        "measure": view["measure"],
        "part": PARTS[view["part"]],
        "eliminated": [view["without"]] if view["without"] else [],
        "components": [] if view["component"] is None else [view["component"]] * 2,
    }
    common = {name: view[name] for name in ("size", "flaw", "cure")}
    common |= {"place": PLACES[view["place"]], "noise": NOISES[view["drive"]], "quantity": quantity}
    common["asymptotic"] = view["decisive"] and view["resolved"]
    last = "optional" if not view["needed"] else "main" if view["decisive"] else "supporting"
    roles = ["superseded"] * (len(view["curves"]) - 1) + [last]
    rows = zip(view["curves"], view["lengths"], roles, strict=True)
    return [{**curve, **common, "length": length, "role": role} for curve, length, role in rows]
