"""Kept until the package's own index points at ``transition``."""

from .transition import Transition

__all__ = ["Transition"]
