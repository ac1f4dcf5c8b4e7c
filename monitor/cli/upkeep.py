"""Commands for putting things right, and for running the system."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

import monitor
from monitor.cli.options import DATA, BrokerUrl, Data, DatabaseUrl, Format, FormatOption, Limit, Reason, SiteId, moment

commands = Typer()
imports = Typer(help="List and withdraw imports.", no_args_is_help=True)
quarantine = Typer(help="See and replay what could not be used.", no_args_is_help=True)
tokens = Typer(help="Give and revoke access.", no_args_is_help=True)
for _name, _group in (("imports", imports), ("quarantine", quarantine), ("tokens", tokens)):
    commands.add_typer(_group, name=_name)


@imports.command("list")
def list_imports(
    limit: Limit = 100,
    data: Data = DATA,
    database: DatabaseUrl = None,
    site: SiteId = None,
    format: FormatOption = Format.table,
) -> None:
    """List imports, newest first."""
    from monitor.cli.output import show_list

    desk = monitor.open_desk(data, database, site)
    show_list(
        format,
        desk.site().display,
        "imports",
        desk.imports(limit),
        ["id", "file", "stored", "imported", "imported_by", "withdrawn"],
    )


@imports.command("withdraw")
def withdraw_import(
    id: int, reason: Reason, data: Data = DATA, database: DatabaseUrl = None, site: SiteId = None
) -> None:
    """Move every reading that an import added to the history."""
    print(f"Withdrew {monitor.open_desk(data, database, site).withdraw_import(id, reason):,} readings.")


@quarantine.command("list")
def list_quarantine(
    limit: Limit = 100,
    data: Data = DATA,
    database: DatabaseUrl = None,
    site: SiteId = None,
    format: FormatOption = Format.table,
) -> None:
    """List what waits, newest first, with messages on topics that no site names."""
    from monitor import records
    from monitor.cli.output import show_list

    desk = monitor.open_desk(data, database, site)
    with desk.database.read() as session:
        strays = records.list_quarantine(session, "", limit)
    show_list(
        format,
        desk.site().display,
        "quarantine",
        desk.quarantine(limit) + strays,
        ["id", "kind", "received", "topic", "reason"],
    )


@quarantine.command()
def replay(data: Data = DATA, database: DatabaseUrl = None, site: SiteId = None) -> None:
    """Try everything again, after the site file has been corrected."""
    result = monitor.open_desk(data, database, site).replay()
    print(result.summary)


@quarantine.command()
def accept(id: str, reason: Reason, data: Data = DATA, database: DatabaseUrl = None, site: SiteId = None) -> None:
    """Let a conflicting value replace the stored one."""
    monitor.open_desk(data, database, site).accept_conflict(id, reason)
    print(f"Accepted {id}. The old value is in the history.")


@quarantine.command()
def dismiss(
    ids: list[str], reason: Reason, data: Data = DATA, database: DatabaseUrl = None, site: SiteId = None
) -> None:
    """Mark entries as dealt with. They stay on record."""
    desk = monitor.open_desk(data, database, site)
    for name in ids:
        desk.dismiss(name, reason)
        print(f"Dismissed {name}.")


@commands.command(context_settings={"ignore_unknown_options": True})
def correct(
    sensor: str,
    time: str,
    value: Annotated[str, Argument(help='With its unit, as "14.2 %".')],
    reason: Reason,
    data: Data = DATA,
    database: DatabaseUrl = None,
    site: SiteId = None,
) -> None:
    """Replace one stored reading. The old value goes to the history."""
    from models.errors import InputError
    from models.units import split_quantity

    parts, when = split_quantity(value), moment(time, "TIME")
    if parts is None or when is None:
        raise InputError(f'cannot read "{value}" as a value. Write it like "14.2 %".')
    monitor.open_desk(data, database, site).correct_reading(sensor, when, *parts, reason)
    print("Corrected. The old value is in the history.")


@commands.command()
def history(
    limit: Limit = 100,
    data: Data = DATA,
    database: DatabaseUrl = None,
    site: SiteId = None,
    format: FormatOption = Format.table,
) -> None:
    """List readings that were corrected or withdrawn, with who did it and why."""
    from monitor.cli.output import show_list

    desk = monitor.open_desk(data, database, site)
    columns = ["sensor", "time", "value", "unit", "removed", "removed_by", "reason"]
    show_list(format, desk.site().display, "history", desk.reading_history(limit), columns)


@tokens.command("create")
def create_token(
    name: Annotated[str, Argument(help="Whose it is. Their writes are recorded under it.")],
    role: Annotated[Literal["viewer", "field", "engineer"], Option(case_sensitive=False)] = "viewer",
    url: Annotated[str | None, Option(help="The server's address, to print a sign-in link.")] = None,
    data: Data = DATA,
    database: DatabaseUrl = None,
    site: SiteId = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from monitor.store import tokens as store

    desk = monitor.open_desk(data, database, site)
    with desk.database.write() as session:
        secret = store.create_token(session, desk.person.site, name, role, desk.person.name)
    print(f"{url.rstrip('/')}/signin?token={secret}" if url else secret)


@tokens.command("list")
def list_tokens(
    data: Data = DATA, database: DatabaseUrl = None, site: SiteId = None, format: FormatOption = Format.table
) -> None:
    """List who has access."""
    from monitor.cli.output import show_list
    from monitor.store import tokens as store

    desk = monitor.open_desk(data, database, site)
    with desk.database.read() as session:
        entries = store.list_tokens(session, desk.person.site)
    show_list(format, desk.site().display, "tokens", entries, ["name", "role", "created", "created_by", "revoked"])


@tokens.command("revoke")
def revoke_token(name: str, data: Data = DATA, database: DatabaseUrl = None, site: SiteId = None) -> None:
    """End someone's access at once."""
    from monitor.store import tokens as store

    desk = monitor.open_desk(data, database, site)
    with desk.database.write() as session:
        store.revoke_token(session, desk.person.site, name, desk.person.name)
    print(f"Revoked {name}.")


@commands.command()
def backup(file: Path, data: Data = DATA, database: DatabaseUrl = None) -> None:
    """Copy the whole database to one checked file, also while the server runs."""
    from monitor.store import Database, database_url
    from monitor.store.backup import back_up

    back_up(Database(database_url(data, database), create=False), file)
    print(f"Wrote {file}.")


@commands.command()
def restore(file: Path, data: Data = DATA, database: DatabaseUrl = None) -> None:
    """Fill an empty data folder or database from a backup."""
    from tempfile import TemporaryDirectory

    from monitor.store import Database, backup, database_url

    with TemporaryDirectory() as scratch:
        backup.restore(file, Database(database_url(data, database)), Path(scratch))
    print(f"Restored {file}.")


@commands.command("retire-worker")
def retire_worker(
    name: Annotated[str | None, Argument(help="Its --worker name; none for a server that had none.")] = None,
    broker: BrokerUrl = None,
    data: Data = DATA,
    database: DatabaseUrl = None,
) -> None:
    """Store what the broker kept for a stopped ingest worker, and end its session."""
    import os

    from ingest import BrokerAddress
    from models.errors import InputError
    from monitor.serving import ingesting
    from monitor.store import Database, database_url
    from monitor.store.sites import site_ids

    store = Database(database_url(data, database), create=False)
    with store.read() as session:
        sites = site_ids(session)
    stored = ingesting.retire_worker(store, sites, BrokerAddress.parse(broker or "", os.environ), name)
    if stored is None:
        raise InputError(
            "the queue could not be drained, so the session is kept. Check the broker, and that the worker is stopped."
        )
    print(f"Stored {stored:,} readings from its queue, and ended its session.")
