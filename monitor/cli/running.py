"""Commands that start things."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from monitor.cli.options import DATA, BrokerUrl, Data, DatabaseUrl

commands = Typer()
Host = Annotated[str, Option(help="The address to listen on; 0.0.0.0 lets other machines in.")]
Port = Annotated[
    int | None, Option(min=0, max=65535, metavar="N", help="Default: 8000, or a free one if that is taken.")
]


class Role(StrEnum):
    ingest = "ingest"
    api = "api"
    assess = "assess"


@commands.command()
def demo(host: Host = "127.0.0.1", port: Port = None) -> None:
    """Start everything on a simulated tower, and print the address to open."""
    from tempfile import TemporaryDirectory

    from monitor.serving.demo import run_demo

    with TemporaryDirectory(prefix="timberwatch-demo-", ignore_cleanup_errors=True) as folder:
        run_demo(Path(folder), host, port)


@commands.command()
def serve(
    sites: Annotated[
        list[Path] | None, Argument(metavar="SITE...", help="Site files. With none, every site in the database.")
    ] = None,
    data: Data = DATA,
    database: DatabaseUrl = None,
    broker: BrokerUrl = None,
    broker_port: Annotated[
        int | None, Option(min=0, max=65535, metavar="N", help="The embedded broker's. Default: 1883, or a free one.")
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = None,
    role: Annotated[list[Role] | None, Option(help="Run only these parts; may be repeated.")] = None,
    worker: Annotated[str | None, Option(metavar="NAME", help="Share the ingest with other named workers.")] = None,
    certificate: Annotated[Path | None, Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")] = None,
    key: Annotated[Path | None, Option(metavar="FILE", help="The certificate's key.")] = None,
) -> None:
    """Run the ingest, API, assessments, alerts and dashboard on one port."""
    from monitor.serving import server

    roles = tuple(role or Role)
    server.serve(
        server.ServeOptions(
            tuple(sites or ()), data, database, broker, broker_port, host, port, roles, worker, certificate, key
        )
    )
