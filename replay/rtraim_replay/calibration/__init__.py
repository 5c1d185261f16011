"""Measuring a receiver's errors, holding them against the model in force, and fitting a model to them."""

from rtraim_replay.calibration.calibration import Calibration, calibrate

__all__ = ["Calibration", "calibrate"]
