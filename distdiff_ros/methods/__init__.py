"""The registry of methods. Each has its code here, and nothing else compares their names.

To add one, subclass `Method`, give it a `name` and a `number` that no other has, and register it.
"""

from distdiff_ros.settings import Settings

from .cascade import Cascade
from .consensus.step import Consensus
from .method import METHODS, Method
from .paper import Paper


def register(method: type[Method]) -> None:
    """Make a method known to the settings, the node, the simulator and the commands."""
    for other in METHODS.values():
        if method.name == other.name or method.number == other.number:
            raise ValueError(f'{method.__name__} has the name or the number of {other.__name__}.')
    METHODS[method.name] = method


def method_of(settings: Settings) -> type[Method]:
    """Return the method that these settings name."""
    return METHODS[settings.method]


def start_method(settings: Settings) -> Method:
    """Return a robot's method, before its first step."""
    return method_of(settings)(settings)


register(Paper)
register(Consensus)
register(Cascade)
