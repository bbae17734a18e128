"""Fly a Crazyflie on its observer's setpoints, through Crazyswarm2. Run one for each drone.

    python3 crazyswarm_relay.py --ros-args -r __ns:=/cf231 -p hold_time:=10.0

Take off with Crazyswarm2, and then publish a std_msgs/Empty on /relay/engage. From then on the
drone hovers whenever its observer is silent. It lands on an Empty on /relay/land, at Ctrl-C, and
after `hold_time` seconds of holding or hovering.
"""

import signal
import time

import rclpy
from crazyflie_interfaces.msg import FullState
from crazyflie_interfaces.srv import Land, NotifySetpointsStop
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseStamped, Twist, Vector3
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Empty
from trajectory_msgs.msg import MultiDOFJointTrajectory

# The firmware levels out 0.5 s after its last command, and cuts the motors after 2 s.
REPEAT_S = 0.05  # of the observer's silence, before the last command is sent again
HOVER_S = 0.25  # of that silence, before it becomes a hover
AIRBORNE_M = 0.2  # the least height at which to engage
LANDING_SPEED = 0.3  # m/s, on average


class Relay(Node):
    """Streams commands from engaging until landing, whatever the observer does."""

    def __init__(self) -> None:
        super().__init__('relay')
        self.hold_time = self.declare_parameter('hold_time', 10.0).value
        self.is_engaged = self.must_land = False
        self.pose, self.command = PoseStamped(), FullState()
        self.heard = self.steered = -float('inf')  # the last setpoint, and the last with a goal
        self.drone = self.create_publisher(FullState, 'cmd_full_state', 1)
        self.notify = self.create_client(NotifySetpointsStop, 'notify_setpoints_stop')
        self.lander = self.create_client(Land, 'land')
        self.create_subscription(MultiDOFJointTrajectory, 'observer/setpoint', self.pass_on, 1)
        self.create_subscription(PoseStamped, 'pose', lambda m: setattr(self, 'pose', m), 1)
        self.create_subscription(DiagnosticArray, '/diagnostics', self.note_state, 100)
        self.create_subscription(Empty, '/relay/engage', self.engage, 1)
        self.create_subscription(Empty, '/relay/land', self.ask_to_land, 1)
        self.create_timer(REPEAT_S, self.watch)

    def pass_on(self, setpoint: MultiDOFJointTrajectory) -> None:
        """Turn a setpoint into a command, if it is in the drone's own frame."""
        if setpoint.header.frame_id != self.pose.header.frame_id:
            return
        point, command = setpoint.points[0], self.command
        position = point.transforms[0].translation
        command.header, command.twist = setpoint.header, point.velocities[0]
        command.pose.position = Point(x=position.x, y=position.y, z=position.z)
        command.pose.orientation = point.transforms[0].rotation
        command.acc = point.accelerations[0].linear if point.accelerations else Vector3()
        self.heard = time.monotonic()
        if self.is_engaged:
            self.drone.publish(command)

    def note_state(self, diagnostics: DiagnosticArray) -> None:
        """Note when the observer last said that its setpoint has a goal."""
        for status in diagnostics.status:
            if status.name == f'{self.get_namespace()}/observer':
                state = {pair.key: pair.value for pair in status.values}.get('setpoint')
                if state in ('following', 'closing', 'blocked'):
                    self.steered = time.monotonic()

    def engage(self, _: Empty) -> None:
        """Take over a drone that hovers, or say why not."""
        if self.is_engaged:
            return
        if time.monotonic() > self.heard + HOVER_S:
            self.get_logger().error('Not engaged: no setpoints come in the frame of `pose`.')
        elif self.pose.pose.position.z < AIRBORNE_M:
            self.get_logger().error('Not engaged: take off first.')
        elif not (self.notify.service_is_ready() and self.lander.service_is_ready()):
            self.get_logger().error("Not engaged: Crazyswarm2's services for landing are missing.")
        else:
            self.get_logger().info('Engaged.')
            self.is_engaged, self.must_land, self.steered = True, False, time.monotonic()

    def ask_to_land(self, _: Empty) -> None:
        """Leave the landing to the main loop, which can wait for answers."""
        self.must_land = True

    def watch(self) -> None:
        """Fill the observer's silences, and end a hold that has lasted too long."""
        silence = time.monotonic() - self.heard
        if silence > HOVER_S:
            self.command.twist, self.command.acc = Twist(), Vector3()
        if silence > REPEAT_S and self.is_engaged:
            self.drone.publish(self.command)
        if time.monotonic() > min(self.steered, self.heard) + self.hold_time:
            self.must_land = True

    def land(self) -> None:
        """Hand the drone back to its firmware, which ignores `land` until it is notified."""
        self.get_logger().info('Landing.')
        self.is_engaged = False
        duration = Duration(seconds=1 + abs(self.command.pose.position.z) / LANDING_SPEED)
        landing = Land.Request(height=0.03, duration=duration.to_msg())
        for _ in range(10):  # a command that is still under way cancels a landing, so insist
            time.sleep(0.1)
            notice = self.notify.call_async(NotifySetpointsStop.Request())
            rclpy.spin_until_future_complete(self, notice, timeout_sec=0.05)
            self.lander.call_async(landing)  # with no delay: the notice has stopped the motors


def main() -> None:
    """Relay until a signal comes. rclpy's own handlers would end ROS before the landing."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    relay = Relay()
    while relay.is_engaged or not signals:
        rclpy.spin_once(relay)
        if relay.is_engaged and (relay.must_land or signals):
            relay.land()
    rclpy.shutdown(uninstall_handlers=False)


if __name__ == '__main__':
    main()
