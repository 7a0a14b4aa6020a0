"""Many runs: sharing them among workers, keeping them in a file, and summing them up."""

from validation.jobs._result import Simulation
from validation.jobs._simulate import load, run_job, simulate
from validation.jobs._workers import connect

__all__ = ["Simulation", "connect", "load", "run_job", "simulate"]
