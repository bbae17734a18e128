"""Estimate a leader's position and its derivatives on every robot of a team.

What is named here imports no ROS. The ROS side is in `distdiff_ros.node`, `distdiff_ros.launch`
and `distdiff_ros.testing`. Only what the manual names is public.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .observer import Observer
    from .ros.localhost import stay_local
    from .tools.sim.engine import Result, simulate
    from .tools.team.team import Team
    from .validate import InputError

__all__ = ['InputError', 'Observer', 'Result', 'Team', 'simulate', 'stay_local']

# Each is imported on first use, so that a node catches Ctrl-C early and never loads networkx.
_MODULES = {
    'InputError': '.validate',
    'Observer': '.observer',
    'Result': '.tools.sim.engine',
    'Team': '.tools.team.team',
    'simulate': '.tools.sim.engine',
    'stay_local': '.ros.localhost',
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    return getattr(import_module(_MODULES[name], __name__), name)
