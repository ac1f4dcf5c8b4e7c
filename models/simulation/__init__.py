"""Simulated towers and their readings, for the demo, for calibration and for benchmarks. Nothing here is measured."""

from models.simulation.instruments import installed_on, knock, read_sensor, simulated_readings
from models.simulation.physics import Truth, simulate
from models.simulation.tower import Tower

__all__ = ["Tower", "Truth", "installed_on", "knock", "read_sensor", "simulate", "simulated_readings"]
