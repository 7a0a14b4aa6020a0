"""Which rate profile makes consensus slowest, for a given mean rate, bounds and period?

Writes slowest.png.
"""

import jax
import numpy as np
from matplotlib import pyplot
from scipy.optimize import LinearConstraint, minimize

import validation
import voter_theory as vt

jax.config.update("jax_enable_x64", True)

S, N, LOW, HIGH, STEPS = 32, 500, 0.1, 1.9, 24
EDGES = np.linspace(0, 1, STEPS + 1)


@jax.jit
@jax.value_and_grad
def haste(values):
    return -vt.predict(vt.steps(EDGES, values), S).tau0


def climb(start):
    mean_is_one = LinearConstraint(np.full(STEPS, 1 / STEPS), 1, 1)
    bounds = [(LOW, HIGH)] * STEPS
    return minimize(haste, start, jac=True, method="SLSQP", bounds=bounds, constraints=mean_is_one)


# The problem has local optima, with the slow steps in several blocks, so start many times.
starts = 1 + np.random.default_rng(0).uniform(-0.05, 0.05, (12, STEPS))
results = [climb(start) for start in starts]
print("tau0 at the optima found:", np.unique([round(-result.fun, 4) for result in results]))
best = min(results, key=lambda result: result.fun).x
best = np.roll(best, -np.argmax(best - np.roll(best, 1)))  # a shift changes nothing

profiles = {
    "constant": vt.constant(),
    "sawtooth": vt.linear(0.9),
    "sine": vt.sine(0.9),
    "slowest": vt.steps(EDGES, best),
}
figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
s, t = np.linspace(0, 1, 600, endpoint=False), np.linspace(0, 3500, 300)
for k, (name, rate) in enumerate(profiles.items()):
    c = validation.compare(rate, S, N=N, runs=20_000, seed=k)
    p, r = c.prediction, c.simulation
    print(
        f"{name:9} theory {p.T:6.1f}  simulation {r.T:6.1f} ± {r.standard_error():.1f}  {c.verdict}"
    )
    left.plot(s, rate(s), label=name)
    right.plot(t, p.cdf(t), label=f"{name}, $T$ = {p.T:.0f}")
    right.plot(t[::15], r.cdf(t[::15]), "o", color=f"C{k}", markerfacecolor="none")
left.set(xlabel="phase $s$", ylabel="rate $r(s)$")
right.set(xlabel="time $t$", ylabel="chance of consensus by $t$")
right.legend(title="lines: theory; symbols: simulation")
figure.savefig("slowest.png", dpi=110)
