"""The adaptive method: shift, scale, dependence and calibration."""
