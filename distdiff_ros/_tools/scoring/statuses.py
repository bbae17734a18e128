"""Moved up, since the simulator needs them too."""

from ..statuses import CONVERGING, LOST, TRACKING, WAITING

__all__ = ['CONVERGING', 'LOST', 'TRACKING', 'WAITING']
