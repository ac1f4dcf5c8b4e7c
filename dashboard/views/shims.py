"""The shim schedule, and recording a shim as placed."""

import streamlit as st

from dashboard.widgets import assessed_or_stop, attempt, card, chart, download, levels_of, table, text
from models import Assessment
from monitor import Desk, SiteView
from monitor.present import figures, tables


def _record(desk: Desk, view: SiteView, result: Assessment, stack: str) -> None:
    st.subheader("Record a shim as placed")
    levels, advised = levels_of(view, stack), [shim.level for shim in result.shims if shim.stack == stack]
    with st.form("shim"):
        first, second = st.columns(2)
        level = first.selectbox("Level", levels, levels.index(advised[0]) if advised else 0)
        thickness = second.text_input("Thickness placed", placeholder="3/16 in" if view.site.display.us else "4.5 mm")
        if st.form_submit_button("Record the shim", type="primary"):
            event = {"kind": "shim", "stack": stack, "level": level, "thickness": thickness}
            attempt(
                lambda: desk.record(event),
                f"Recorded {thickness} under {stack} at {level}. The rest is being planned again.",
            )


def draw(desk: Desk, view: SiteView) -> None:
    site, result, display = view.site, assessed_or_stop(view).result, view.site.display
    if site.shims is None or not result.floors:
        card(
            "info",
            "No shims are planned on this site.",
            "Add a [shims] table to the site file, and give each timber stack a reference.",
        )
        return
    text(
        f"Aimed at floors within {display.plate(site.shims.tolerance)} of their reference on "
        f"{display.date(site.day(site.shims.level_on))}. "
        "A shim goes at the foot of the column that carries its level. "
        "Later levels are planned again as readings arrive, so order for the next level only."
    )
    for warning in result.warnings:
        if "record" in warning and "shim" in warning:
            card("warning", warning)
    table(tables.shim_table(display, result), "No more shims are advised.")
    download(desk, "Download the schedule", "schedules/shims")
    st.subheader("Where the floors will stand")
    stack = st.selectbox("Stack", list(dict.fromkeys(floor.stack for floor in result.floors)))
    for warning in result.warnings:
        if warning.startswith("The tolerance") and f" on {stack} at " in warning:
            card("warning", warning)
    left, right = st.columns([2, 3], gap="large")
    with left:
        chart(figures.floor_profile(site, result, stack), "floors")
    with right:
        table(tables.floor_table(display, result, stack))
    if desk.person.may("field"):
        _record(desk, view, result, stack)
