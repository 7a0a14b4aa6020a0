"""How much does the inertia of the old slow a change that begins among the young?

Times are in years. Writes ageing.png.
"""

import numpy as np
from matplotlib import pyplot

import validation
import voter_theory as vt

LIFE, N, SIGMA = 83, 500, 0.1
# Breslau's survivors, out of 1,000 in their first year (Halley 1693).
AGES = [0, 1, 2, 4, 9, 19, 29, 39, 49, 59, 69, 79, LIFE]
SURVIVORS = [1000, 855, 798, 732, 661, 598, 531, 445, 346, 242, 142, 41, 20]
# Daily contacts in bands of five years, from the POLYMOD survey (Mossong et al. 2008).
BANDS = np.append(np.arange(0, 80, 5), LIFE)
CONTACTS = np.array(
    [10.2, 14.8, 18.2, 17.6, 13.4, 13.7, 13.8, 14.4, 14.6, 13.1, 12.9, 11.7, 9.9, 8.1, 7.9, 5.6]
)
LIVES = {"survival": vt.table(AGES, SURVIVORS), "influence": vt.steps(BANDS / LIFE, CONTACTS)}
YOUNG = f"0.25 * (s < 20/{LIFE})"  # a quarter of those under 20 use the new variant


def learning(openness):
    """Assumed: with 15 daily contacts a child adopts a usage once a year, an adult less often."""
    return vt.steps(BANDS / LIFE, CONTACTS / 15 * np.where(BANDS[:-1] < 20, 1, openness))


def spread(openness, x0, years):
    """An infinite population, in which the variant has the advantage SIGMA."""
    return vt.mean_field(learning(openness), t=years, x0=x0, selection=SIGMA, **LIVES)


def years_to_90(openness, x0):
    m = spread(openness, x0, np.linspace(0, 2000, 2001))
    return m.t[np.argmax(m.x >= 0.9)]


everyone = float(spread(1, YOUNG, 0).x)  # the same head count, spread over all ages
print(f"{everyone:.1%} of the living begin with the variant")
print("openness      chance to win          years to win   years to 90%: young, all ages")
for openness in 1, 0.3, 0.1, 0:
    model = {"rate": learning(openness), "N": N, "x0": YOUNG, **LIVES}
    p, r = vt.predict(**model), validation.simulate(**model, runs=4000)
    chance = f"{r.exit_probability:.3f} ± {r.standard_error('exit_probability'):.3f}"
    years = f"{r.T1:.0f} ± {r.standard_error('T1'):.0f}"
    drift = f"{p.exit_probability:.3f} ({chance}){p.T1:8.0f} ({years})"
    young, spread_out = (years_to_90(openness, x0) for x0 in (YOUNG, everyone))
    print(f"{openness:8g}  {drift:44}{young:10.0f}{spread_out:10.0f}")

figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(13, 3.7), layout="constrained")
age, years = np.linspace(0, LIFE, 400, endpoint=False), np.linspace(0, 900, 301)
for openness in 1, 0.3, 0.1, 0:
    p = vt.predict(learning(openness), N=N, **LIVES)
    left.plot(age, p.tau(age / LIFE), label=f"openness {openness:g}")
    middle.plot(years, spread(openness, YOUNG, years).x)
left.set(xlabel="age", ylabel=r"a speaker's weight $\tau$, in years")
middle.set(xlabel="years", ylabel="share of the variant", title=rf"$\sigma$ = {SIGMA}")
vt.plots.profiles(spread(0, YOUNG, [0, 100, 200, 300, 400, 500]), right).set_title("openness 0")
left.legend()
figure.savefig("ageing.png", dpi=110)
