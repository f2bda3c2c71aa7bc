"""From the series of windows and of finer steps to a few views: for each series, the components that look slowest."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harness.base.values import Array
from harness.studies.view import LIMITS, Place, View
from harness.views.series import TOGETHER, Key
from harness.views.source import Source

MOST_WINDOWS = 16  # lengths that a view may be picked from, and that share its alpha
LOOKS = 16  # at most so many readings are taken of one series, as its pairs double or its steps are refined
GROWTH = 4  # of an error beside the motion, from a longer window to a shorter, beyond which it is not truncation
FAR = 6  # standard errors: about what a verdict's share of alpha comes to
TRANSIENT = 0.15  # by how much a right scheme's slope may be too low, where one reading over the interval gives it
WRONG_LIMIT = 0.2  # a rate of the error below this is read as no convergence
NEEDED = (Key("drift", "difference", 0), Key("noise", "difference", 0))
AVERAGE = Key("noise", "average", 2)  # needed too, of a scheme with a memory


def read(windows: Sequence[Source], fine: Sequence[Source], rate: float, only: int | None = None) -> list[View]:
    """The rate of each part of each component is needed: from windows or, where they show only rounding, from
    the finer steps. With `only`, no other column is read."""
    windows, views = sorted(windows, key=lambda window: -window.length), list[View]()
    windows = list(itertools.takewhile(lambda window: not _coasting(window, windows, rate), windows))
    restarts = [series for window in windows for key, series in window.series.items() if key.measure == "restart"]
    remembers = any(np.isfinite(series.excess).any() for series in restarts)
    required, unread = NEEDED + (AVERAGE,) * remembers, "average" if restarts and not remembers else None
    covered: dict[Key, NDArray[np.bool_]] = {}
    for key in dict.fromkeys(key for window in windows for key in window.series if key != TOGETHER):
        if key.measure == unread:
            continue
        having = [window for window in windows if key in window.series]
        valid = np.array([window.series[key].visible & _truncation(window, having, key, rate) for window in having])
        twice = valid & np.vstack([np.zeros_like(valid[:1]), valid[:-1]])
        covered[key] = twice.any(axis=0)
        # Each series is read on the two shortest neighbouring windows in which it stands clear.
        last = np.where(covered[key], _last(twice), _last(valid))
        for k, paired in itertools.product(range(len(having)), (True, False)):
            columns = (last == k) & valid.any(axis=0) & (covered[key] == paired)
            found = _slowest("window", having[k - paired : k + 1], key, columns & _chosen(columns, only), MOST_WINDOWS)
            views += [
                replace(view, decisive=paired, needed=paired and key in required)
                for view in found
                if key.measure != "restart" or shows_wrong_limit(view)  # the norm may not see the time half-way
            ]
    for source in fine[-1:]:
        for key, series in source.series.items():
            # Long paths may amplify rounding, which would show first in what a higher order leaves.
            readable = key.measure != unread and (key.without < 2 or key.measure == "average")
            readable = readable and (source.resolved or series.slopes[0][0] < WRONG_LIMIT)
            for needed in (True, False):
                wanted = ~covered.get(key, np.array(False)) if key in required else False
                among = series.visible & _chosen(series.visible, only) & readable & (wanted == needed)
                found = _slowest("fine", [source], key, among, 1)
                views += [
                    replace(view, decisive=True, needed=needed, allowance=TRANSIENT * (key.part == "mean"))
                    for view in found
                ]
    return views


def shows_wrong_limit(view: View) -> bool:
    return view.measure in LIMITS and view.rate < WRONG_LIMIT


def _chosen(columns: NDArray[np.bool_], only: int | None) -> NDArray[np.bool_]:
    return np.asarray((np.arange(len(columns)) == only) | (only is None))


def _last(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.asarray(len(flags) - 1 - flags[::-1].argmax(axis=0))


def _truncation(window: Source, windows: Sequence[Source], key: Key, rate: float) -> NDArray[np.bool_]:
    """A scheme's true error never grows beside the motion as the window shrinks. Rounding does, and so does a
    solver's tolerance."""
    spread = key._replace(part="drift") if key.part == "mean" else key
    return ~_grown(window.series[spread].envelope, window, windows, spread, rate)


def _coasting(window: Source, windows: Sequence[Source], rate: float) -> bool:
    """A solver that starts from its last answer keeps it once that is within the tolerance. The change from a restart
    grows there, and shorter windows show only that."""
    keys = [key for key in window.series if key.measure == "restart" and key.part != "mean"]
    return any(_grown(window.series[key].excess, window, windows, key, rate).any() for key in keys)


def _grown(log_sizes: Array, window: Source, windows: Sequence[Source], key: Key, rate: float) -> NDArray[np.bool_]:
    longer = [other for other in windows if window.length < other.length <= 1 / rate and key in other.series]
    with np.errstate(all="ignore"):
        own = log_sizes - np.log(window.motion(key))
        grown = np.zeros(len(own), bool)
        for other in longer:
            theirs = other.series[key].envelope - np.log(other.motion(key))
            padded = np.pad(theirs, ((0, 0), (1, 1)), mode="edge")  # terms may cancel on one level
            theirs = np.max([padded[:, :-2], theirs, padded[:, 2:]], axis=0)
            grown |= (own > theirs + np.log(GROWTH)).any(axis=1)
    return grown


def _slowest(
    place: Place, sources: Sequence[Source], key: Key, among: NDArray[np.bool_], lengths: int
) -> Iterator[View]:
    if not len(columns := np.flatnonzero(among)):
        return
    slopes, errors = np.array([source.series[key].slopes for source in sources])[..., columns].swapaxes(0, 1)
    ranks = (slopes - FAR * errors).min(axis=0), (slopes + FAR * errors).max(axis=0), (slopes + FAR * errors)[-1]
    last, width = sources[-1], len(sources[-1].series[key].visible)
    for column in dict.fromkeys(int(columns[rank.argmin()]) for rank in ranks):
        motion = last.motions[int(key.part == "noise"), column]
        yield View(
            place=place,
            curves=tuple(source.series[key].curve(column) for source in sources),
            lengths=tuple(source.length for source in sources),
            part=key.part,
            measure=key.measure,
            without=key.without,
            component=last.component(key, column) if width > 1 else None,
            rivals=lengths * len(last.series) * width,
            shares=4 * LOOKS,  # windows and finer steps get a quarter of alpha each
            size=float(np.exp(last.series[key].log_sizes[column, -1]) / motion) if motion else 0.0,
        )
