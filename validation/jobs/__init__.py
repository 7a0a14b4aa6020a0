"""Many runs: sharing them among workers, keeping them in a file, and summing them up."""

from validation.jobs._result import Simulation, results_of
from validation.jobs._sample import Sample
from validation.jobs._simulate import load, run_job, simulate
from validation.jobs._workers import Client, connect

__all__ = ["Client", "Sample", "Simulation", "connect", "load", "results_of", "run_job", "simulate"]
