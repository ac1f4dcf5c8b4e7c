"""What to do on site: shims to place and joints to set or reset."""

from models.advice.joints import JointAdvice, advise_joint
from models.advice.shims import Floor, Shim, ShimPlan

__all__ = ["Floor", "JointAdvice", "Shim", "ShimPlan", "advise_joint"]
