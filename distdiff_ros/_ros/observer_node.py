"""observer_node: a thin shell of topics and parameters around one `Observer`."""

from __future__ import annotations

import difflib
import threading
from collections.abc import Mapping
from typing import Any

from rclpy.parameter import Parameter

from .._core import settings
from .._core.observer import Observer
from .._core.settings import LIVE, SETTINGS
from .._core.validate import InputError, within
from .._team.names import check_topic
from .health import Health
from .inputs import Input
from .outputs import Outputs
from .raw import given_parameters
from .ticking import TickingNode

SLIP = 0.82  # how like a parameter's name a word must be, to count as a slip for it


class ObserverNode(TickingNode):
    """One robot's observer. Add it to any executor, beside your own nodes.

    `parameters` are the node's ROS parameters, such as `Team.parameters` returns. The other
    keywords are those of `rclpy.node.Node`, such as `namespace` and `context`.
    Raises InputError if a parameter is wrong.
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None, **options: Any) -> None:
        given = dict(parameters or {})
        overrides = list(options.pop('parameter_overrides', None) or [])
        if 'use_sim_time' in given:
            overrides.append(Parameter('use_sim_time', value=given.pop('use_sim_time')))
        self._given = settings.parse_values(given)
        super().__init__(
            options.pop('node_name', 'observer'), parameter_overrides=overrides, **options
        )

    def _set_up(self) -> float:
        values = self._read_parameters()
        self._observer = Observer(**values | self._expand_topics(values))
        own = self._observer._settings
        shown = {'neighbors': [''], 'leader_topic': '', 'axes': ''} | settings.as_parameters(own)
        for name, setting in SETTINGS.items():
            self._declare(name, shown.get(name), setting.metadata['description'], name in LIVE)
        self._lock = threading.Lock()  # parameters are served from another thread than the tick
        self._outputs = Outputs(self, own, self._time)
        self._health = Health(self, own, self._time.simulated)
        self._inputs: list[Input] = []
        self._subscribe()
        return own.period

    def _tick(self) -> None:
        with self._lock:
            batch = self._observer._batch
            for source, link in zip(self._inputs, batch.links, strict=True):
                source.feed(self._observer, urgent=link.in_use or not batch.sending)
            nanoseconds = self._time.nanoseconds()
            now = self._time.seconds(nanoseconds)
            self._observer.step(now)
            self._outputs.publish(self._observer, nanoseconds)
            self._health.tick(self._observer._batch, self._inputs, now)

    def _change(self, values: dict[str, Any]) -> None:
        live = {name: values[name] for name in LIVE if name in values}
        if None in live.values():
            raise InputError("to clear it, set leader_topic to '', or neighbors to [''].")
        if live:
            with self._lock:
                self._observer.set_links(**self._expand_topics(settings.parse_values(live)))
                self._subscribe()

    def _read_parameters(self) -> dict[str, Any]:
        given = given_parameters(self)
        for name in given.keys() - SETTINGS.keys():
            # A file under /** may hold other nodes' parameters, so only a near miss is an error.
            for close in difflib.get_close_matches(name.lower(), SETTINGS.keys() - given, 1, SLIP):
                raise InputError(f"unknown parameter '{name}'. Did you mean '{close}'?")
        return settings.parse_values({n: given[n] for n in SETTINGS if n in given}) | self._given

    def _expand_topics(self, values: dict[str, Any]) -> dict[str, Any]:
        """Check the topics among these settings, and make them absolute."""

        def expand(topic: str) -> str:
            check_topic(topic)
            if self.resolve_topic_name(topic) == self.resolve_topic_name('observer/output'):
                raise InputError(
                    f"{topic} is this node's own output. Remove it, or check the namespace."
                )
            return str(self.resolve_topic_name(topic, only_expand=True))

        topics: dict[str, Any] = {}
        if 'neighbors' in values:
            with within('neighbors'):
                topics['neighbors'] = [expand(topic) for topic in values['neighbors']]
        if 'leader_topic' in values:
            with within('leader_topic'):
                topics['leader_topic'] = values['leader_topic'] and expand(values['leader_topic'])
        return topics

    def _subscribe(self) -> None:
        """Make the inputs match the observer's links, leaving alone those that stay."""
        own, kept = self._observer._settings, {}
        for source in self._inputs:
            if source.topic in own.links and source.is_leader == (source.topic == own.leader_topic):
                kept[source.topic] = source
            else:
                source.close()
        self._inputs = [kept.get(t) or Input(self, t, own, self._time) for t in own.links]
