"""One small function an equation. Each takes scalars or arrays, in mm, N, MPa, days, °C and percent."""

from models.formulas import concrete, diffusion, levelling, moisture, spans, timber

__all__ = ["concrete", "diffusion", "levelling", "moisture", "spans", "timber"]
