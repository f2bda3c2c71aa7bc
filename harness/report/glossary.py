"""The terms that the page explains, and links to them."""

import html
import re
from typing import NamedTuple


class Term(NamedTuple):
    name: str
    pattern: str
    """How it appears in text."""
    meaning: str

    @property
    def anchor(self) -> str:
        return "term-" + re.sub(r"\W+", "-", self.name.lower()).strip("-")


TERMS = (
    Term(
        "Claimed order",
        r"[Cc]laimed\b",
        "A scheme has the strong order p if its error shrinks like h^p with the step size h. A claim is p with a "
        "tolerance, and the orders within that tolerance are its band.",
    ),
    Term(
        "Measured order",
        r"[Mm]easured\b",
        "The slowest rate at which any part of the error falls, over all experiments. As a verdict, “measured” means "
        "that nothing was claimed.",
    ),
    Term(
        "Interval",
        r"^interval$|95% interval|±95%",
        "The orders that the measurements allow. That of a verdict misses by chance about once in a million runs, "
        "unless another alpha was chosen. A 95% interval is of one slope alone.",
    ),
    Term(
        "Verdict",
        r"\bverdict\b|[Ii]nconclusive",
        "A pass if the interval lies inside the claim's band, and a fail if it lies wholly outside. Otherwise it is "
        "inconclusive, which says nothing against the scheme.",
    ),
    Term(
        "Slope",
        r"\bslopes?\b|[Ll]ocal orders?",
        "Of log error against log h, on the steps that were run. From one level to the next it is a local order. On "
        "coarse steps it can differ from the order.",
    ),
    Term("Level", r"\blevels?\b", "One number of steps. All levels run on the same paths of the noise."),
    Term("Study", r"\bstudy\b", "The usual experiment: the errors on a few levels, over the whole time interval."),
    Term(
        "Window",
        r"(?:short )?windows?\b",
        "A very short stretch of time, on which tiny steps are cheap. It shows the term that wins as h goes to 0.",
    ),
    Term(
        "Reference",
        r"\breference\b",
        "What stands in for the true solution: the exact one where it is known, or else a better scheme on finer "
        "steps.",
    ),
    Term(
        "Drift part and noise part",
        r"(?:drift|noise) part",
        "Each path is also run with the opposite noise. What stays the same in the error is its drift part, and what "
        "changes sign is its noise part. So a small fault in one cannot hide behind the other.",
    ),
    Term(
        "Difference between levels",
        r"difference between levels",
        "The scheme against itself on steps of half the size. It falls at the error's rate, and needs no reference.",
    ),
    Term(
        "Richardson elimination",
        r"Richardson elimination",
        "Two levels are combined so that a known term of the error, such as that in h, cancels. A smaller one then "
        "shows.",
    ),
    Term(
        "Smooth, signed and swinging noise",
        r"smooth noise|swinging noise|increments of ±h\^H",
        "A path that is not random, given in place of the noise. It shows a slow term with no sampling error.",
    ),
    Term(
        "Standing in",
        r"standing in",
        "Code that draws its own noise cannot be run on tiny steps. The built-in scheme that is nearest to it is run "
        "there in its place, and the gap between the two is measured on the code's own steps.",
    ),
    Term("Worst paths", r"worst paths", "The few with the largest error among many, followed to finer steps."),
    Term("Slip", r"\bslip\b", "A wrong factor in the code. A relative slip of 1e-04 is a term that is 0.01% off."),
    Term(
        "Norm",
        r"(?:sup|final|pathwise|integral) norm",
        "How an error over time becomes one number. “sup” is the largest root mean square error at any grid time, and "
        "“final” that at the end. “pathwise” takes each path's largest error first, and “integral” its mean over time.",
    ),
    Term("Standard error", r"standard error|\bs\.e\.", "By how much a figure varies from one seed to another."),
    Term(
        "Stiffness",
        r"h\|A\||\bstiff(?:ness)?\b",
        "h|A| is the step size times the fastest rate of A. Above 1 a step does not resolve that rate, and above 2 "
        "Euler's explicit scheme is unstable.",
    ),
    Term(
        "Assumptions (A1)-(A4)",
        r"\bA[1-4]\b",
        "Those of Chen, Shen and Yu's theorem that exponential Euler has order 1. They are about the equation, and not "
        "your scheme. (A1): f is Lipschitz. (A2): its derivatives grow at most like a power. (A3): b is bounded. "
        "(A4): e^{At} damps fast modes as a heat equation does, with constants that stay small as |A| grows.",
    ),
    Term(
        "Logarithmic norm",
        r"mu\[A\]",
        "mu[A] is the largest eigenvalue of (A + Aᵀ)/2. In a time t, e^{At} stretches a vector by at most e^{mu[A] t}.",
    ),
    Term("Bias", r"\bbias(?:es)?\b", "The error of a mean, such as a price, that the scheme's finite steps cause."),
)
ANY_TERM = re.compile("|".join(f"({term.pattern})" for term in TERMS))


def linked(text: str) -> str:
    """As HTML, in which the first use of each term leads to its explanation."""
    pieces, end, used = [], 0, set()
    for found in ANY_TERM.finditer(text):
        term = TERMS[(found.lastindex or 1) - 1]
        if term not in used:
            pieces.append(html.escape(text[end : found.start()]))
            pieces.append(f'<a class="term" href="#{term.anchor}">{html.escape(found[0])}</a>')
            used.add(term)
            end = found.end()
    return "".join([*pieces, html.escape(text[end:])])
