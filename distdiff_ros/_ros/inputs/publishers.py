"""What the ROS graph says is wrong with the publishers of a topic that a node hears."""

from __future__ import annotations

from rclpy.node import Node

from ..messages import PACKAGES

NAMED = 4  # publishers that a warning names


def other_type(node: Node, topic: str, kind: str) -> str:
    """Return the full name of a type other than `kind` that is published on a topic, or nothing."""
    types = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
    return min(types - {f'{PACKAGES[kind]}/msg/{kind}'}, default='')


def rivals(node: Node, topic: str, interleaved: bool = True) -> str:
    """Return a warning that names a topic's publishers, if it has more than one.

    A node that was killed stays in the graph for a while, beside itself if it was started again.
    So publishers of one name count only if their messages were `interleaved`.
    """
    found = node.get_publishers_info_by_topic(topic)
    names = sorted(f'{info.node_namespace.rstrip("/")}/{info.node_name}' for info in found)
    if len(names if interleaved else set(names)) < 2:
        return ''
    return (
        f'{topic} has {len(names)} publishers, whose messages mix: {", ".join(names[:NAMED])}. '
        'Stop all but one, or give each its own topic.'
    )
