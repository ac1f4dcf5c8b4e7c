"""Uploading a file, with a preview before anything is stored."""

from typing import Any

import streamlit as st

from dashboard.widgets import attempt, card, table, text
from models import InputError
from models.display import counted
from monitor import Desk, ImportOptions, SiteView
from monitor.present import tabulate
from monitor.records import ImportReport

_DATE_ORDERS: dict[str, Any] = {"From the file": None, "Day first": "dmy", "Month first": "mdy", "Year first": "ymd"}
_MARKS: dict[str, Any] = {"From the file": None, "Point": ".", "Comma": ","}


def _options(desk: Desk) -> ImportOptions:
    first, second, third = st.columns(3)
    return ImportOptions(
        time=first.text_input("Measured at, if the file has no date (--time)", placeholder="2026-03-02 09:00").strip()
        or None,
        date_order=_DATE_ORDERS[second.selectbox("Dates (--date-order)", list(_DATE_ORDERS))],
        decimal=_MARKS[third.selectbox("Decimal mark (--decimal)", list(_MARKS))],
        unit=first.text_input("Unit, if the file states none (--unit)").strip() or None,
        timezone=second.text_input("Time zone, if not the site's (--timezone)").strip() or None,
        standard_time=third.checkbox("The logger ignores daylight saving"),
        accept_misclosure=third.checkbox("Accept runs outside tolerance", disabled=not desk.person.may("engineer")),
    )


def _show(view: SiteView, report: ImportReport) -> None:
    display, lines = view.site.display, report.lines
    period = (
        f" from {display.time(report.first)} to {display.time(report.last)}" if report.first and report.last else ""
    )
    card(
        "ok" if report.stored and not lines.rejected else "warning",
        f"Preview: {counted(report.stored, 'new reading')} of {counted(report.sensors, 'sensor')}{period}.",
        f"Read as: {report.format}. Lines: {lines.imported:,} to import, {lines.duplicate:,} duplicate, "
        f"{lines.skipped:,} skipped, "
        f"{lines.rejected:,} rejected. Nothing is stored yet.",
    )
    for notice in [*report.notices, *(entry.advice for entry in report.unmatched[:20])]:
        text(notice)
    table(tabulate(display, report.runs, ["run", "line", "setups", "misclosure_mm", "allowed_mm", "state"], fine=True))
    table(tabulate(display, report.problems, ["line", "reason"]))


def draw_upload(desk: Desk, view: SiteView) -> None:
    if not desk.person.may("field"):
        text("Uploading needs the field or engineer role.", quiet=True)
        return
    state = st.session_state
    file = st.file_uploader("A logger file, spreadsheet or survey", key=f"upload {state.setdefault('uploads', 0)}")
    with st.expander("If the file leaves something open"):
        options = _options(desk)
    if file is None:
        return
    if state.get("previewed") != (file.file_id, options):
        try:
            state["preview"] = desk.import_file(file.name, file.getvalue(), options, dry_run=True)
        except InputError as error:
            state["preview"] = str(error)
        state["previewed"] = file.file_id, options
    if isinstance(state["preview"], str):
        card("urgent", "This file cannot be read.", state["preview"])
        return
    _show(view, state["preview"])

    def store() -> str:
        report = desk.import_file(file.name, file.getvalue(), options)
        state["uploads"] += 1
        return f"Imported {counted(report.stored, 'reading')} from {report.file}."

    if st.button("Import", type="primary"):
        attempt(store)
