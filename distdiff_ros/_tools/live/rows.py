"""Moved to `scoring`."""

from ..scoring.diagnostics import RobotView as Row
from ..scoring.diagnostics import finite
from ..scoring.text import printable

__all__ = ['Row', 'finite', 'printable']
