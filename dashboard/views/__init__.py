"""One module a page, each with a `draw(desk, view)`."""

__all__ = ["alerts", "building", "data", "joints", "moisture", "movement", "overview", "shims", "trust", "what_if"]
