"""Fitting the model to the evidence, and forecasting from the fit."""

from models.fit.diagnostics import Check, FittedParameter
from models.fit.estimate import Fit, fit
from models.fit.forecast import Forecast

__all__ = ["Check", "Fit", "FittedParameter", "Forecast", "fit"]
