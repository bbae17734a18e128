"""Estimate a leader's position and its derivatives on every robot of a team.

What is named here imports no ROS. The ROS side is in `distdiff_ros.node`, `distdiff_ros.launch`
and `distdiff_ros.testing`. Modules whose names begin with an underscore are private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._core.validate import InputError
    from ._observer import Observer
    from ._ros.localhost import stay_local
    from ._tools.sim.engine import Result, simulate
    from ._tools.team.team import Team

__all__ = ['InputError', 'Observer', 'Result', 'Team', 'simulate', 'stay_local']

# Each is imported on first use, so that a node catches Ctrl-C early and never loads networkx.
_MODULES = {
    'InputError': '._core.validate',
    'Observer': '._observer',
    'Result': '._tools.sim.engine',
    'Team': '._tools.team.team',
    'simulate': '._tools.sim.engine',
    'stay_local': '._ros.localhost',
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    return getattr(import_module(_MODULES[name], __name__), name)
