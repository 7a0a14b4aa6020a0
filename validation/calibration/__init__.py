"""Whether the intervals and the test of ``fit`` are honest, on counts from simulated agents."""

from validation.calibration._calibrate import DESIGNS, calibrate, fitted, printout

__all__ = ["DESIGNS", "calibrate", "fitted", "printout"]
