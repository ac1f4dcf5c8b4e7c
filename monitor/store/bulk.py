"""Many rows in one statement. Row by row, the drivers' own overhead would be most of the cost."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from sqlmodel import Session

from monitor.store.database import is_sqlite

# SQLite takes 32,766 parameters in a statement.
MOST_PARAMETERS = 30_000


def run_over(
    session: Session,
    sql: str,
    before: Sequence[Any],
    columns: Sequence[tuple[str, list[Any]]],
    after: Sequence[Any] = (),
) -> Any:
    """Run `sql`, in which {rows} is a table of column1, column2, … and each ? takes a value `before` or `after` it.

    `columns` gives each one's PostgreSQL type and values. A NaN arrives as NULL.
    """
    values = [column for _, column in columns]
    if is_sqlite(session):
        row = f"({','.join('?' * len(values))})"
        source = f"(VALUES {','.join([row] * len(values[0]))})"
        given = list(chain.from_iterable(zip(*values, strict=True)))
    else:
        names = [f"column{number}" for number in range(1, len(values) + 1)]
        picks = [
            f"NULLIF({name}, 'NaN') AS {name}" if kind == "float8" else name
            for name, (kind, _) in zip(names, columns, strict=True)
        ]
        arrays = ", ".join(f"%b::{kind}[]" for kind, _ in columns)
        source, given = f"(SELECT {', '.join(picks)} FROM unnest({arrays}) AS u({', '.join(names)}))", values
        sql = sql.replace("?", "%s")
    return session.connection().exec_driver_sql(sql.format(rows=f"{source} AS given"), (*before, *given, *after))
