"""Moisture by depth against its limit."""

import streamlit as st

from dashboard.widgets import assessed_or_stop, chart, choose_horizon, choose_stack, levels_of, table, text
from monitor import Desk, SiteView
from monitor.present import figures, tabulate


def draw(desk: Desk, view: SiteView) -> None:
    site, assessed, (first, second, third) = view.site, assessed_or_stop(view), st.columns(3)
    stack = choose_stack(view, first, timber_only=True)
    levels = levels_of(view, stack)
    with_pins = [s.level for s in site.sensors if s.kind == "moisture" and s.stack in (stack, None)]
    level = second.selectbox(
        "Level", levels, next((index for index, name in enumerate(levels) if name in with_pins), 0)
    )
    chart(figures.moisture_history(site, assessed, stack, level, choose_horizon(third, "3 months")), "moisture")
    if level in with_pins:
        text(
            "Points are daily medians, and thin lines the model at each pin's depth. "
            "A pin may sit a little off its line, as each has its own bias. Movement follows the section's mean.",
            quiet=True,
        )
    else:
        text(
            "This storey has no pins, so its moisture is modelled from the air and from the pins elsewhere.", quiet=True
        )
    st.subheader("Latest at each pin, wettest first")
    pins = [
        dict(pin) | {"depth_mm": site.sensors_by_id[pin.id].depth, "reading_pct": pin.last_value}
        for pin in sorted(desk.health(), key=lambda pin: -(pin.last_value or 0))
        if pin.kind == "moisture" and pin.last_value is not None and pin.id in site.sensors_by_id
    ]
    columns = ["id:Pin", "stack", "level", "depth_mm", "reading_pct:As read", "last_reading", "state"]
    table(tabulate(site.display, pins, columns), "No pin has reported yet.")
