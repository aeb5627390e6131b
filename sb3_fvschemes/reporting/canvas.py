"""The former home of :mod:`..canvas`."""

from ..canvas import CLASSIC_COLOURS, PALETTE, check_format, colour, label, panels, save

__all__ = ["CLASSIC_COLOURS", "PALETTE", "check_format", "colour", "label", "panels", "save"]
