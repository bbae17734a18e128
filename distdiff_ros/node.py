"""The observer as a node class, for an executor of your own."""

from .ros.observer_node import ObserverNode

__all__ = ['ObserverNode']
