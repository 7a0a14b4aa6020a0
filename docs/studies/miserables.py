"""Who matters most in Les Misérables, and how wrong is the degree formula there?

The network is Knuth's count of chapters shared by characters, as NetworkX ships it.
Writes miserables.png.
"""

import networkx as nx
import numpy as np
from matplotlib import pyplot

import validation
import voter_theory as vt

G, RATE = nx.les_miserables_graph(), vt.linear(0.9)
figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), layout="constrained")

# Give each character an age. Those who are about to learn little then count for more.
ages = dict(zip(G, np.random.default_rng(0).random(len(G)), strict=True))
unknown = vt.predict(RATE, 32, network=G).weights
known = vt.predict(RATE, 32, network=G, phases=ages).weights
leaders = [*sorted(known, key=known.get, reverse=True)[:7], max(G, key=G.degree)]
# With an opinion for every character, one set of runs shows whose prevails.
own = dict(zip(G, np.eye(len(G)), strict=True))
runs = validation.simulate(RATE, 32, network=G, phases=ages, shares=own, runs=40_000)
wins = dict(zip(G, runs.win_probabilities, strict=True))
errors = dict(zip(G, runs.standard_error("win_probabilities"), strict=True))
print(f"{'':14}{'degree':>7}{'any age':>9}{'this age':>10}  simulation")
for name in leaders:
    theory = f"{G.degree[name]:7}{unknown[name]:9.4f}{known[name]:10.4f}"
    print(f"{name:14}{theory}  {wins[name]:.4f} ± {errors[name]:.4f}")
place = np.arange(len(leaders))
left.barh(place - 0.2, [unknown[name] for name in leaders], 0.4, label="ages unknown")
left.barh(place + 0.2, [known[name] for name in leaders], 0.4, label="ages given")
simulated, spread = ([table[name] for name in leaders] for table in (wins, errors))
left.errorbar(simulated, place + 0.2, xerr=spread, fmt="k.", label="simulation")
left.set_yticks(place, leaders)
left.set(xlabel="chance that this character's opinion prevails", ylim=(len(leaders) - 0.4, -0.6))
left.legend()

periods, curve = np.array([0.5, 4, 32, 256, 2048]), np.geomspace(0.3, 3000, 40)
truth = validation.simulate(RATE, periods, network=G, runs=20_000)
for method in "degree", "meeting":
    right.semilogx(curve, vt.predict(RATE, curve, network=G, method=method).T, label=method)
    ratios = vt.predict(RATE, periods, network=G, method=method).T / truth.T
    print(f"{method} / simulation:", ratios.round(2))
right.errorbar(periods, truth.T, truth.standard_error(), fmt="k.", label="simulation")
right.set(xlabel="period $S$", ylabel="mean consensus time $T$", ylim=(0, None))
right.legend()
figure.savefig("miserables.png", dpi=110)
