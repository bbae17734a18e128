"""The topics of a live team, as seen from outside it."""

from .spec import Spec

OUTPUTS = ('estimate', 'sigma', 'age', 'status')  # those of an observer that are scored
RECORDED = (*OUTPUTS, 'goal_odom', 'setpoint_odom')
TF = ('/tf', '/tf_static')
TF_LINK = 'tf:'  # begins the name of a leader that is heard through tf


def topic_of(robot: str, name: str) -> str:
    """Return one of an observer's topics. A robot with no namespace is called `/`."""
    return f'/observer/{name}' if robot == '/' else f'/{robot}/observer/{name}'


def robot_of(topic: str, name: str) -> str | None:
    """Return whose topic this is, if it is the observer's topic of this name."""
    namespace = topic.removesuffix(f'/observer/{name}')
    return None if namespace == topic else namespace.strip('/') or '/'


def leader_links(spec: Spec) -> list[str]:
    """Return the links by which a team hears a leader, with the file's own leader first."""
    links = dict.fromkeys(link for robot in spec.robots for link in robot.links)
    leaders = [link for link in links if robot_of(link, 'output') is None]
    return sorted(leaders, key=lambda link: link != spec.leader.topic)
