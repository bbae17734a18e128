"""Moved to `team`."""

from ..team.topics import OUTPUTS, TF, TF_LINK, leader_links, robot_of, topic_of

__all__ = ['OUTPUTS', 'TF', 'TF_LINK', 'leader_links', 'robot_of', 'topic_of']
