"""Nodes that do their work once a period, and the cheap way to run them."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription

from distdiff_ros.validate import InputError, within

from .clock import NodeClock
from .raw import Polled

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events

LONGEST_WAIT = 0.1  # seconds between looks at whether to stop


class TickingNode(Node):
    """A node with one timer, which runs in any executor.

    Ticks, changes of parameters and `destroy_node` may come from different threads. They take
    turns, and once the node has stopped the first two do nothing.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._lock, self._running = threading.RLock(), False
        self._time = NodeClock(self)
        try:
            with within(self.get_fully_qualified_name()):
                self._period = self._set_up()
        except InputError:
            self.destroy_node()
            raise
        self._running, self._take_tick = True, self._while_running(self._tick)
        self.add_on_set_parameters_callback(self._on_set)
        # A timer on the system clock would stall if that were set back.
        clock = (
            self.get_clock() if self._time.simulated else Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._timer = self.create_timer(self._period, self._take_tick, clock=clock)
        if self._time.simulated:
            self.get_logger().info('use_sim_time is set, so this node runs only while /clock does')

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that are not polled. `EventsExecutor` serves all, whatever their callback group."""
        return (each for each in super().subscriptions if type(each.callback_group) is not Polled)

    def create_publisher(self, *arguments: Any, **options: Any) -> Publisher:
        """Make one without the default event handlers, which cost every turn of the executor.

        They warn of QoS that cannot connect, as the other end's do.
        """
        quiet = events.PublisherEventCallbacks(use_default_callbacks=False)
        return super().create_publisher(*arguments, **{'event_callbacks': quiet} | options)

    def create_subscription(self, *arguments: Any, **options: Any) -> Subscription:
        """Do as `create_publisher`."""
        quiet = events.SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*arguments, **{'event_callbacks': quiet} | options)

    def destroy_node(self) -> None:
        """Stop, and leave."""
        self._halt()
        super().destroy_node()

    def _set_up(self) -> float:
        """Read the parameters, make the topics, and return the period."""
        raise NotImplementedError

    def _tick(self) -> None:
        raise NotImplementedError

    def _change(self, values: dict[str, Any]) -> None:
        """Apply parameters that were set while running, or raise InputError."""

    def _stop(self) -> None:
        """Do what must follow the last tick."""

    def _halt(self) -> None:
        """End the ticks, if they have not ended yet."""
        with self._lock:
            if self._running:
                self._running = False
                self._stop()

    def _while_running(self, work: Callable[[], None]) -> Callable[[], None]:
        """Return a callback that does `work` in its turn, unless the node has stopped."""

        def callback() -> None:
            with self._lock:
                if self._running:
                    work()

        return callback

    def _declare(self, name: str, value: Any, description: str, live: bool = False) -> None:
        """Declare a parameter with the value that is in use."""
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=not live
        )
        self.declare_parameter(name, value, descriptor, ignore_override=True)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        values = {parameter.name: parameter.value for parameter in parameters}
        try:
            if values.get('use_sim_time', self._time.simulated) is not self._time.simulated:
                raise InputError('use_sim_time: cannot change while running. Restart the node.')
            self._while_running(lambda: self._change(values))()
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def spin(nodes: Sequence[TickingNode], stopped: Callable[[], bool]) -> None:
    """Run nodes until told to stop."""
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    try:
        if any(node._time.simulated for node in nodes):
            while not stopped():
                executor.spin_once(LONGEST_WAIT)
        else:
            _spin_on_wall_time(executor, nodes, stopped)
    finally:
        for node in nodes:  # all at once, so that they wait together for their last words
            node._halt()


def _spin_on_wall_time(
    executor: SingleThreadedExecutor, nodes: Sequence[TickingNode], stopped: Callable[[], bool]
) -> None:
    """Tick from a loop that sleeps, at half the cost of a timer. A thread serves parameters."""
    for node in nodes:
        node.destroy_timer(node._timer)
    done, wake = threading.Event(), nodes[0].create_guard_condition(lambda: None)

    def serve() -> None:
        while not done.is_set():
            executor.spin_once()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        _pace(nodes, stopped)
    finally:
        done.set()
        while thread.is_alive():  # rmw_fastrtps can drop a trigger that meets another wake-up
            wake.trigger()
            thread.join(LONGEST_WAIT)


def _pace(nodes: Sequence[TickingNode], stopped: Callable[[], bool]) -> None:
    due = [time.monotonic()] * len(nodes)
    while not stopped():
        for index, node in enumerate(nodes):
            if (late := time.monotonic() - due[index]) >= 0:
                node._take_tick()
                due[index] += (late // node._period + 1) * node._period  # missed ticks are dropped
        if (wait := min(due) - time.monotonic()) > 0:
            time.sleep(min(wait, LONGEST_WAIT))
