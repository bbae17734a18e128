"""The old names."""

from ..._ros.localhost import stay_local as confine

RANGE = 'ROS_AUTOMATIC_DISCOVERY_RANGE'
__all__ = ['RANGE', 'confine']
