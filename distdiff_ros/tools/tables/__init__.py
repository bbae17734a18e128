"""From a table of numbers, as its header describes it, to seconds, metres and radians."""

from .columns import Layout
from .heading import YAW_FROM
from .labels import UNITS
from .times import TIME_UNITS
from .track import read_track

__all__ = ['TIME_UNITS', 'UNITS', 'YAW_FROM', 'Layout', 'read_track']
