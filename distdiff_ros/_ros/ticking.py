"""Nodes that do their work once a period, and the cheap way to run them."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from .._core.validate import InputError, within
from .clock import NodeClock

LONGEST_WAIT = 0.1  # seconds between looks at whether to stop


class TickingNode(Node):
    """A node with one timer, which runs in any executor."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._time = NodeClock(self)
        try:
            with within(self.get_fully_qualified_name()):
                self._period = self._set_up()
        except InputError:
            self.destroy_node()
            raise
        self.add_on_set_parameters_callback(self._on_set)
        # A timer on the system clock would stall if that were set back.
        clock = (
            self.get_clock() if self._time.simulated else Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._timer = self.create_timer(self._period, self._tick, clock=clock)
        if self._time.simulated:
            self.get_logger().info('use_sim_time is set, so this node runs only while /clock does')

    def _set_up(self) -> float:
        """Read the parameters, make the topics, and return the period."""
        raise NotImplementedError

    def _tick(self) -> None:
        raise NotImplementedError

    def _change(self, values: dict[str, Any]) -> None:
        """Apply parameters that were set while running, or raise InputError."""

    def _declare(self, name: str, value: Any, description: str, live: bool = False) -> None:
        """Declare a parameter with the value that is in use."""
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=not live
        )
        self.declare_parameter(name, value, descriptor, ignore_override=True)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        values = {parameter.name: parameter.value for parameter in parameters}
        try:
            if values.get('use_sim_time', self._time.simulated) != self._time.simulated:
                raise InputError('use_sim_time: cannot change while running. Restart the node.')
            self._change(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def spin(nodes: Sequence[TickingNode], stopped: Callable[[], bool]) -> None:
    """Run nodes until told to stop.

    On wall time their ticks come from a loop that sleeps, at half the cost of a timer, and the
    executor is left to serve parameters from a thread.
    """
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    if any(node._time.simulated for node in nodes):
        while not stopped():
            executor.spin_once(LONGEST_WAIT)
        return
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
                node._tick()
                due[index] += (late // node._period + 1) * node._period  # missed ticks are dropped
        if (wait := min(due) - time.monotonic()) > 0:
            time.sleep(min(wait, LONGEST_WAIT))
