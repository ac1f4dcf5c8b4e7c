"""The running system: broker, ingest, background workers and web server."""

__all__: list[str] = []
