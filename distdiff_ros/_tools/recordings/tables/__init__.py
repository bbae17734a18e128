"""From a table of numbers, as its header describes it, to seconds, metres and radians."""

from .labels import TIME_UNITS, UNITS, YAW_FROM
from .track import Layout, read_track

__all__ = ['TIME_UNITS', 'UNITS', 'YAW_FROM', 'Layout', 'read_track']
