"""observer_node: a thin shell of topics and parameters around one `Observer`."""

import time
from collections.abc import Mapping
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter

from distdiff_ros.methods.parsing import (
    as_parameters,
    change_settings,
    check_live,
    check_spelling,
    definitions,
    parse_settings,
    parse_values,
)
from distdiff_ros.observer import Observer
from distdiff_ros.topics import OUTPUT, check_topic, is_pattern
from distdiff_ros.validate import InputError, within

from .checkup import Checkup, stopped
from .health import Health
from .inputs import Inputs
from .network import Hearing, check_system
from .outputs import Outputs
from .raw import given_parameters
from .robot import Robot
from .ticking import TickingNode

# The live settings, by the method of `Observer` that takes them. The others are the place's.
LINKS, BOUNDS = {'neighbors', 'leader_topic'}, {'derivative_bound', 'noise_bound', 'timeout'}
# ROS has no empty list, and no None.
EMPTY = {'leader_topic': '', 'neighbors': [''], 'place': '', 'fence': ''}
EMPTY |= {'max_sigma': 'auto', 'turn_distance': 'auto', 'max_speed': 'none'}
LINGER = 0.2  # seconds for which a node that is stopped waits for its last word to be heard


class ObserverNode(TickingNode):
    """One robot's observer. Add it to any executor, beside your own nodes.

    `parameters` are the node's ROS parameters, such as `Team.parameters` returns. The other
    keywords are those of `rclpy.node.Node`, such as `namespace` and `context`.
    `destroy_node` publishes `lost`, if the context has not been shut down yet.
    Raises InputError if a parameter is wrong.
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None, **options: Any) -> None:
        given = dict(parameters or {})
        overrides = list(options.pop('parameter_overrides', None) or [])
        if 'use_sim_time' in given:
            overrides.append(Parameter('use_sim_time', value=given.pop('use_sim_time')))
        self._given = parse_values(given)
        self._stopped_at: float | None = None
        super().__init__(
            options.pop('node_name', 'observer'), parameter_overrides=overrides, **options
        )

    def destroy_node(self) -> None:
        """Say `lost`, and leave."""
        self._halt()
        if self._stopped_at is not None and self.context.ok():
            self._health.wait_until_heard(max(self._stopped_at + LINGER - time.monotonic(), 0))
            self._stopped_at = None
        super().destroy_node()

    def _set_up(self) -> float:
        given = given_parameters(self)
        check_spelling(given)
        values = parse_values({n: given[n] for n in definitions() if n in given}) | self._given
        values |= self._expand_topics(values)
        self._observer = Observer(**values)
        self._settings = settings = parse_settings(values)
        shown = EMPTY | {'axes': ''} | as_parameters(settings)
        for name, definition in definitions().items():
            self._declare(name, shown.get(name), definition.description, definition.live)
        self._outputs = Outputs(self, settings, self._observer, self._time)
        self._inputs = Inputs(self, settings, self._time)
        self._robot = Robot(self, settings, self._time) if settings.has_setpoint else None
        self._health = Health(self, self._time.simulated)
        self._checkup = Checkup(self._time.simulated)
        self._hearing, self._ticked = Hearing(self.context.get_domain_id()), False
        check_system()
        if self._time.simulated:
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self.create_timer(1.0, self._while_running(self._watch_clock), clock=steady)
        return settings.period

    def _tick(self) -> None:
        observer, robot = self._observer, self._robot
        self._inputs.feed(observer)
        if robot:
            robot.hear(observer, can_steer=not self._outputs.view.fault)
        nanoseconds, elapsed = self._time.tick()  # after the inputs: none is from the future
        now = nanoseconds / 1e9
        observer.step(now, elapsed)
        self._outputs.publish(nanoseconds)
        if robot:
            robot.send(observer)
        self._health.set_status(observer.status)
        self._checkup.ticks += 1
        self._ticked = True
        if self._health.is_due(now):
            self._report(now)

    def _watch_clock(self) -> None:
        """Keep the diagnostics coming while simulated time, and so the tick, stands still."""
        if not self._ticked:
            self._report(self._time.seconds(), paused=True)
        self._ticked = False

    def _report(self, now: float, paused: bool = False) -> None:
        found = self._checkup.examine(self._settings, self._observer, self._inputs.links, now)
        self._outputs.view.links = self._checkup.live
        if self._robot:
            self._robot.examine(found, now)
        if fault := self._outputs.view.fault:
            found.problems.pop(('', 'pose'), None)  # it is withheld on purpose
            held = ', and the setpoint holds' if self._robot else ''
            found.problems['', 'outputs'] = f'the stamped outputs are not published{held}: {fault}'
        if paused:
            found.problems.clear()
            found.problems['/clock', 'silent'] = (
                '/clock stands still, and with use_sim_time so does this node. '
                'Run the simulator, or unset use_sim_time.'
            )
        if self._hearing.is_deaf(bool(found.problems)):
            found.problems['', 'deaf'] = (
                'this node is deaf: packets arrive, but DDS has stopped reading them. Restart it.'
            )
        self._health.report(found, now)

    def _stop(self) -> None:
        if self.context.ok():
            self._health.set_status('lost')
            self._health.publish(stopped(self._settings))
            self._stopped_at = time.monotonic()
        self._inputs.close()

    def _change(self, values: dict[str, Any]) -> None:
        live = {
            name: values[name] for name, d in definitions().items() if d.live and name in values
        }
        for name, value in live.items():
            if value is None:
                fix = f'Set it to {EMPTY[name]!r}.' if name in EMPTY else 'Give it a value.'
                raise InputError(f'{name}: cannot be unset. {fix}')
        live |= self._expand_topics(parse_values(live))
        # Whatever can refuse comes before anything else changes.
        check_live(self._settings, live)
        changed = change_settings(self._settings, live)
        self._outputs.match(changed)
        if bounds := live.keys() & BOUNDS:
            self._observer.set_bounds(**{name: live.pop(name) for name in bounds})
        if links := live.keys() & LINKS:
            self._observer.set_links(**{name: live.pop(name) for name in links})
        if live:
            self._observer.set_place(**live)
        self._settings = changed
        self._inputs.match(changed)
        if self._robot and not changed.has_setpoint:
            self._robot.close()
            self._robot = None
        elif self._robot:
            self._robot.pose.settings = changed
        elif changed.has_setpoint:
            self._robot = Robot(self, changed, self._time)

    def _expand_topics(self, values: dict[str, Any]) -> dict[str, Any]:
        """Check the topics among these settings, and make them absolute."""

        def expand(topic: str, pattern: bool = False) -> str:
            check_topic(topic, pattern)
            if is_pattern(topic):  # ROS expands only names, so each * passes as a word
                return expand(topic.replace('*', 'AnY')).replace('AnY', '*')
            if self.resolve_topic_name(topic) == self.resolve_topic_name(OUTPUT):
                raise InputError(
                    f"{topic} is this node's own output. Remove it, or check the namespace."
                )
            return str(self.resolve_topic_name(topic, only_expand=True))

        topics: dict[str, Any] = {}
        if 'neighbors' in values:
            with within('neighbors'):
                topics['neighbors'] = [expand(topic, True) for topic in values['neighbors']]
        if 'leader_topic' in values:
            with within('leader_topic'):
                topics['leader_topic'] = values['leader_topic'] and expand(values['leader_topic'])
        if values.get('pose_topic', 'none') != 'none':
            with within('pose_topic'):
                check_topic(values['pose_topic'])
        return topics
