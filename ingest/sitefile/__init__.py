"""Site files and their schedules."""

from ingest.sitefile.loader import SiteFile, load_site, read_site_file

__all__ = ["SiteFile", "load_site", "read_site_file"]
