"""Each special case of the judge: how to take it out, and an input that goes wrong or undecided without it."""

import math
from typing import NamedTuple

import numpy as np

import harness
from harness import Problem
from harness.convergence import estimate, evidence, hard_coded, plain, reading, search, work
from harness.convergence.experiment import Experiment
from harness.convergence.survey import Survey
from support import scalar_sin, stiff_laplacian, two_channels
from trial import hard
from trial.contenders import slips, written_for
from trial.equations import DEVELOPMENT
from trial.general import GENERAL
from trial.mutants import MUTANTS
from trial.scored import SCORED


class SpecialCase(NamedTuple):
    removal: tuple
    problem: Problem
    scheme: object
    claim: float
    outcome: str = "pass"
    options: tuple = ()
    cause: str = ""


def no_noise(kind, kinds=plain.kinds):
    return plain, "kinds", lambda problem: [each for each in kinds(problem) if each != kind]


def always(value):
    return lambda *_: value


@harness.stepper
def seven_digits(problem, u, step):
    return hard.euler_step(problem, u, step, noise=3 * 0.3333333)


@harness.stepper
def taylor_with_the_fourth_moment(problem, u, step):
    """For g = u/2. What is left of the fourth power has no mean, and sums to the order 4H - 1/2."""
    x = step.dB / 2
    return u * (1 + x + x**2 / 2 + x**3 / 6 + step.h ** (4 * problem.hurst) / 128)


def general(name):
    return GENERAL[name][0]


NEURON = DEVELOPMENT["theta_neuron"]
CHEMOSTAT = (DEVELOPMENT | SCORED)["chemostat"]
EXCITABLE = (DEVELOPMENT | SCORED)["fitzhugh_nagumo"]
THOMAS = Problem(
    A=-0.1 * np.eye(3), f=lambda u: np.sin(np.roll(u, -1, axis=1)), b=0.05, u0=[1, 0, -1], T=300, hurst=0.7
)
GEOMETRIC = Problem(g=lambda u: u / 2, u0=1, hurst=0.4)
UNRESOLVED = Problem(A=-1e6, f=np.sin, u0=1, hurst=0.7)
SHORT, ALONE = (("effort", 0.1),), (("windows", False),)


def frozen_drift(*given):
    return slips(NEURON)["a thousandth of the drift frozen"][0](*given)


hurst_slightly_off = slips(CHEMOSTAT)["H off by 0.0001"][0]
as_brownian = MUTANTS["noise_rescaled_as_brownian"][0]
fast_at_the_end = slips(EXCITABLE)["drift x 1.01 on the last tenth"][0]

CASES = {
    "drifting levels": SpecialCase((estimate, "settled", lambda curve: curve), general("rough_growth"), "heun", 0.4),
    "tolerance": SpecialCase((reading, "MARGIN", 0), hard.well(0.75), hard.theta_method(0.5, 1e-10, guess=1), 1.25),
    "levelling off": SpecialCase(
        (reading.Reading, "_levels_off", always(False)), CHEMOSTAT, hurst_slightly_off, 1, "fail"
    ),
    "large growth": SpecialCase(
        (reading, "_is_slip", always(False)), scalar_sin(), as_brownian, 1, "fail", (("seed", 1),), "the noise is off"
    ),
    "repeated rounding": SpecialCase(
        (search, "excess_rounding", always(1)), harness.load_case("allen_cahn")(), "exponential_euler", 1
    ),
    "seven digits": SpecialCase((reading, "SEVEN_DIGITS", 0), scalar_sin(), seven_digits, 1),
    "control variate": SpecialCase((Experiment, "controlled", False), hard.well(0.25), hard.implicit_midpoint, 0.5),
    "negligible mean": SpecialCase((reading, "NEGLIGIBLE", 0), general("share_price"), "milstein", 1),
    "crossing mean": SpecialCase((reading, "CROSSING", 0), general("shaken_duffing"), "euler", 1),
    "hard-coded": SpecialCase((hard_coded, "follows", always(True)), scalar_sin(), written_for(scalar_sin()), 1),
    "worst paths": SpecialCase((work, "MOST_SCREENED", 1), hard.mean_reverting(0.44), hard.reflected, 1, "fail"),
    "smooth noise": SpecialCase(no_noise("smooth"), NEURON, frozen_drift, NEURON.hurst + 0.5, "fail"),
    "flattening": SpecialCase((plain, "flattens", always(False)), EXCITABLE, fast_at_the_end, 1, "fail"),
    "signs": SpecialCase(no_noise("signs"), harness.load_case("mixed_euler")(hurst=0.6), "euler", 0.2),
    "swings": SpecialCase(no_noise("swings"), general("rough_growth"), "heun", 0.4),
    "use of the law": SpecialCase(
        (plain, "uses_the_law", always(False)), GEOMETRIC, taylor_with_the_fourth_moment, 1.1
    ),
    "chaos": SpecialCase((Survey, "sensitive", False), THOMAS, "euler", 1, "inconclusive"),
    "unresolved steps": SpecialCase(
        (Survey, "resolves", always(True)), UNRESOLVED, "exponential_euler", 1, "inconclusive", SHORT
    ),
    "loss of order": SpecialCase(
        (evidence, "WORSE", math.inf), stiff_laplacian(), "exponential_euler_increment", 1, "fail"
    ),
    "blurred study": SpecialCase((evidence, "BLURRED", math.inf), two_channels(0.6), "heun", 0.7, "pass", ALONE),
}
