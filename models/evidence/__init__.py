"""Readings made ready for the fit: summarised by day, corrected, and screened for faults."""

from models.evidence.collect import Evidence, collect, seen_by
from models.evidence.daily import DAILY_COLUMNS, summarise
from models.evidence.series import Finding, Series

__all__ = ["DAILY_COLUMNS", "Evidence", "Finding", "Series", "collect", "seen_by", "summarise"]
