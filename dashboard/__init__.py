"""Streamlit pages. They show what `monitor` has computed, and `monitor` mounts `main.py` by its path."""

__all__: list[str] = []
