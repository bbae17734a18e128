"""Moved to `tool_node`."""

from .tool_node import ToolNode as Listener

__all__ = ['Listener']
