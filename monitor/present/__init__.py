"""Results made ready for people: tables, figures, summaries, the report and labels."""

from monitor.present.tables import Table, tabulate
from monitor.present.view import SiteView

__all__ = ["SiteView", "Table", "tabulate"]
