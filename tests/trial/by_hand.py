"""Play the user of an exported folder, with a Python scheme for the solver."""

import numpy as np

import harness
from harness.equation.grid import Grid
from harness.equation.problem import channels_of, rebuilt
from harness.noise.record import FIELDS, Noise


def answer(folder, problem, scheme, printed=lambda V: V):
    for source in folder.glob("*.in.npz"):
        with np.load(source) as given, np.errstate(all="ignore"):
            t, makers = given["t"], {name: lambda name=name: given[name] for name in FIELDS}
            noise = Noise(Grid.from_times(t), channels_of(problem), makers)
            V = harness.get_scheme(scheme)(rebuilt(problem, t0=t[0], T=t[-1]), given["u0"], noise)
        np.savez(source.with_name(source.name.replace(".in.", ".out.")), V=printed(V))


def six_digits(V):
    with np.errstate(all="ignore"):
        last = 10 ** (5 - np.floor(np.log10(np.where(V == 0, 1, np.abs(V)))))
        return np.rint(V * last) / last
