"""Healthy-data selection, fitting, calibration, tuning and evaluation."""
