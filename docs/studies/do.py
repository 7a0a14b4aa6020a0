"""Did English "do" spread by drift, or by selection? Times are in years. Writes do.png.

The counts are from A. Ellegård (1953), as tabulated in the R package languageR.
"""

import numpy as np
from matplotlib import pyplot

import voter_theory as vt

EDGES = np.array([1390, 1425, 1475, 1500, 1525, 1535, 1550, 1575, 1600, 1625, 1650, 1710])
YEARS = (EDGES[:-1] + EDGES[1:]) / 2
SENTENCES = {  # with "do", and without
    "questions": (
        [0, 6, 10, 41, 33, 93, 72, 228, 406, 116, 217],
        [10, 136, 132, 140, 69, 114, 56, 150, 181, 24, 46],
    ),
    "negative questions": (
        [2, 2, 3, 46, 34, 63, 41, 83, 89, 32, 64],
        [15, 23, 24, 32, 22, 21, 7, 45, 6, 6, 4],
    ),
    "negative statements": (
        [0, 11, 33, 47, 89, 205, 119, 150, 102, 109, 187],
        [177, 892, 660, 558, 562, 530, 194, 479, 176, 235, 157],
    ),
    "statements": (
        [17, 121, 1059, 396, 494, 1564, 1360, 1142, 240, 212, 145],
        [49583, 45379, 58541, 28204, 18306, 17636, 13240, 16858, 7660, 6988, 10555],
    ),
}


def fit(name, periods=slice(None)):
    do, other = np.array(SENTENCES[name])[:, periods]
    return vt.fit(YEARS[periods], do, do + other, series=name)


def growth(f):
    return "{:5.1f} ({:4.1f} to {:3.1f})".format(*100 * np.r_[f.growth, f.interval("growth")])


fits = {name: fit(name) for name in SENTENCES}
figure, axes = pyplot.subplots(2, 2, figsize=(9, 6), layout="constrained", sharex=True)
print(f"{'':20}{'time scale':>22}{'growth a century':>21}{'p':>7}{'do wins':>14}")
for ax, (name, f) in zip(axes.flat, fits.items(), strict=True):
    scale = "{:.0f} ({:.0f} to {:.0f})".format(
        *np.round([f.time_scale, *f.interval("time_scale")], -1)
    )
    wins = "{:.2f} to {:.2f}".format(*f.interval("exit_probability"))
    print(f"{name:20}{scale:>22}{growth(f):>21}{f.p_value(replicates=199):7.3f}{wins:>14}")
    f.plot(ax, until=1850).set(xlabel="year", ylabel='share with "do"')
figure.savefig("do.png", dpi=100)

print(
    "\nnegative statements, calibrated:",
    growth(fits["negative statements"].calibrated(replicates=199)),
)
for when, periods in ("to 1575", slice(7)), ("from 1550", slice(6, None)):
    print(f"statements {when}:", growth(fit("statements", periods)))

print("\nspeakers that would give the questions, if adults adopt a usage")
for words, adult in ("once a year", 1), ("once a decade", 0.1):
    learning = vt.rate("adult + (2 - adult) * exp(-80 * s / 15)", adult=adult)
    found = fits["questions"].population(learning, 80)
    print(f"{words}: N = {found.N:.0f}, selection = {found.selection:.3f}")
