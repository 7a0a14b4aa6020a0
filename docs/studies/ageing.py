"""How much does a learning rate that falls after adolescence delay a new variant?

The rates are illustrative, not measured. Times are in years. Writes ageing.png.
"""

import numpy as np
from matplotlib import pyplot
from scipy.optimize import brentq

import validation
import voter_theory as vt

LIFE, N = 80, 500
YOUNG = "0.5 * (s < 20/80)"  # half of those under 20 use the new variant


def learning(adult):
    """Two adoptions a year in childhood, falling to `adult` around the age of 18."""
    return vt.rate("adult + (2 - adult) / (1 + exp((80*s - 18) / 2))", adult=adult)


def speakers(adult, selection=None):
    return vt.predict(learning(adult), LIFE, N=N, x0=YOUNG, selection=selection)


def ageless(adult):
    """The same population, if everyone learned at the lifetime mean rate."""
    return vt.predict(learning(adult), 0, N=N, x0=YOUNG)


def offset(adult, quantity):
    """The selection that gives ageing speakers the ageless value of a quantity."""
    goal = getattr(ageless(adult), quantity)
    return brentq(lambda sigma: getattr(speakers(adult, sigma), quantity) - goal, 0, 0.1, xtol=1e-6)


ADULT = 0.1
sigma = offset(ADULT, "T1")
print(f"{'':24}{'chance to win':>22}{'years to win':>22}")
for name, p, S, selection in [
    ("ageless", ageless(ADULT), 0, None),
    ("ageing", speakers(ADULT), LIFE, None),
    (f"ageing, sigma = {sigma:.4f}", speakers(ADULT, sigma), LIFE, sigma),
]:
    r = validation.simulate(learning(ADULT), S, N=N, x0=YOUNG, selection=selection, runs=4000)
    chance = f"{r.exit_probability:.3f} ± {r.standard_error('exit_probability'):.3f}"
    years = f"{r.T1:.0f} ± {r.standard_error('T1'):.0f}"
    print(f"{name:24}{p.exit_probability:.3f} ({chance}){p.T1:9.0f} ({years})")

adults = np.geomspace(0.05, 1.5, 10)
figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
age = np.linspace(0, LIFE, 400, endpoint=False)
left.plot(age, learning(ADULT)(age / LIFE), label="learning rate, per year")
left.plot(age, speakers(ADULT).tau(age / LIFE), "--", label=r"weight $\tau$, in years")
left.set(xlabel="age", ylim=(0, 13))
for quantity, label in ("T1", "time to win"), ("exit_probability", "chance to win"):
    ratio = [getattr(speakers(a), quantity) / getattr(ageless(a), quantity) for a in adults]
    middle.loglog(adults, ratio, label=label)
    right.semilogx(adults, [offset(a, quantity) for a in adults], label=f"restores the {label}")
middle.set(xlabel="adult learning rate", ylabel="ageing / ageless")
right.set(xlabel="adult learning rate", ylabel=r"selection $\sigma$")
for ax in left, middle, right:
    ax.legend()
figure.savefig("ageing.png", dpi=110)
