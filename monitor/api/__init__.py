"""HTTP: the API, signing in, and the guard in front of everything."""

from monitor.api.guard import person_for

__all__ = ["person_for"]
