"""Draw the figures of course.md. Run it from the top of the repository."""

import numpy as np
from matplotlib import pyplot

import validation
import voter_theory as vt

# How many of 107 fly populations had 0, 1, ..., 32 copies of the allele, by generation.
# P. Buri 1956, as tabulated in the R package popgenr.
BURI = {
    3: "0 0 0 2 0 1 1 2 3 5 3 4 9 8 8 9 8 6 7 4 7 2 5 2 2 2 2 3 0 0 1 1 0",
    9: "5 1 2 5 3 2 1 3 5 3 7 7 5 3 4 2 5 4 2 1 4 4 3 3 1 3 3 2 3 1 1 3 6",
    19: "30 2 0 3 1 2 0 5 2 3 1 1 1 5 2 0 0 2 0 2 2 3 2 1 2 2 1 0 0 0 0 4 28",
}

model = {"rate": vt.sine(0.9), "S": 32, "N": 500, "x0": 0.1, "selection": 0.04}
runs = validation.simulate(**model, runs=12, trajectories=np.linspace(0, 500, 201))
figure, ax = pyplot.subplots(figsize=(6.5, 3.6), layout="constrained")
vt.plots.course(vt.predict(**model), ax, runs=runs)
figure.savefig("docs/figures/course.png", dpi=110)

noisy = vt.predict(vt.sine(0.9), S=32, N=500, noise=(0.002, 0.001))
learners = vt.steps([0, 0.25, 1], [2, 0.2])
m = vt.mean_field(learners, S=20, t=[0, 10, 20, 30], x0=0.05, selection=0.4, survival="1 - s^3")
for name, result, drawings in [
    ("stationary", noisy, (vt.plots.course, vt.plots.stationary)),
    ("mean-field", m, (vt.plots.s_curve, vt.plots.profiles)),
]:
    figure, axes = pyplot.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for draw, ax in zip(drawings, axes, strict=True):
        draw(result, ax)
    figure.savefig(f"docs/figures/{name}.png", dpi=100)

# Only the time scale N/r matters: 4 Ne = 36 generations.
flies, copies = vt.predict(10.0, N=360, x0=0.5), np.arange(33)
figure, axes = pyplot.subplots(1, 3, figsize=(9, 2.9), layout="constrained")
for ax, (generation, counts) in zip(axes, BURI.items(), strict=True):
    expected = 107 * np.diff(flies.at(generation).cdf((np.arange(34) - 0.5) / 32))
    observed = np.array(counts.split(), int)
    ax.bar(copies, observed, color="0.75", label="Buri 1956")
    ax.plot(copies, expected, ".-", label="diffusion")
    ax.set(title=f"generation {generation}", xlabel="copies of the allele")
    print(generation, observed[[0, -1]], expected[[0, -1]].round(1))
axes[0].set_ylabel("populations")
axes[2].legend(loc="upper center")
figure.savefig("docs/figures/buri.png", dpi=110)
