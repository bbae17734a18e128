"""Play the scenario: drive the leader, cut and heal the link, and record what comes of it."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from planar import State
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from scenario import CUT, HEAL, LINK, WEDGE, leg_at
from std_msgs.msg import Float64MultiArray, String

DEPTH = 1000  # so that the record has every message, however busy the computer is
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass
class Record:
    """What one follower did, and what its observer said."""

    poses: list[bytes] = field(default_factory=list)
    estimates: list[bytes] = field(default_factory=list)
    statuses: list[tuple[float, str]] = field(default_factory=list)  # with Gazebo's time


def remappings(robot: str) -> list[str]:
    """Return the ROS arguments that make a robot at one end of LINK hear it through us."""
    if robot not in LINK:
        return []
    (other,) = set(LINK) - {robot}
    return ['-r', f'/{other}/observer/route:=/radio/{other}']


class Director(Node):
    """Starts the scenario once every robot is there."""

    def __init__(self) -> None:
        super().__init__('director', start_parameter_services=False)
        self.clock = 0.0  # Gazebo's time
        self.start: float | None = None  # on that clock
        self.truth: list[bytes] = []
        self.records = {robot: Record() for robot in WEDGE}
        self.news = ''
        self.wheels = self.create_publisher(Twist, '/leader/cmd_vel', 1)
        self.create_subscription(Odometry, '/leader/odom', self.drive, 1)
        self.keep('/leader/truth', self.truth)
        for robot, record in self.records.items():
            self.keep(f'/{robot}/odom', record.poses)
            self.keep(f'/{robot}/observer/leader_odom', record.estimates)
            on_status = partial(self.on_status, record)
            self.create_subscription(String, f'/{robot}/observer/status', on_status, LATCHED)
        for robot in LINK:
            kind, qos = Float64MultiArray, qos_profile_sensor_data
            relay = partial(self.relay, self.create_publisher(kind, f'/radio/{robot}', qos))
            self.create_subscription(kind, f'/{robot}/observer/route', relay, qos, raw=True)

    @property
    def time(self) -> float:
        """Seconds into the scenario."""
        return 0.0 if self.start is None else self.clock - self.start

    @property
    def is_cut(self) -> bool:
        """Whether the link is down."""
        return CUT <= self.time < HEAL

    def missing(self) -> list[str]:
        """Return what the start still waits for."""
        heard = {"the leader's pose": self.truth}
        for robot, record in self.records.items():
            heard |= {f"{robot}'s pose": record.poses, f"{robot}'s estimate": record.estimates}
        return [name for name, messages in heard.items() if not messages]

    def drive(self, odom: Odometry) -> None:
        """Give the leader the command for this moment."""
        self.clock = State.of(odom).time
        if self.start is None:
            if self.missing():
                return
            self.start = self.clock
        leg, command = leg_at(self.time), Twist()
        command.linear.x, command.angular.z = leg.speed, leg.turn
        self.wheels.publish(command)
        news = leg.name + (f', with the link {"-".join(LINK)} cut' if self.is_cut else '')
        if news != self.news:
            self.news = news
            print(f'{self.time:.0f} s: {news}')

    def relay(self, radio: Any, report: bytes) -> None:
        """Carry a report over the link, or drop it. Nobody tells the observers of the cut."""
        if not self.is_cut:
            radio.publish(report)

    def keep(self, topic: str, messages: list[bytes]) -> None:
        """Record a topic unparsed. Thousands of objects would stall the garbage collector."""
        self.create_subscription(Odometry, topic, lambda raw: messages.append(raw), DEPTH, raw=True)

    def on_status(self, record: Record, status: String) -> None:
        """Record a change of status."""
        record.statuses.append((self.clock, status.data))
