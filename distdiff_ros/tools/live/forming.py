"""Move a running team to its file's formation, or else change nothing."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from distdiff_ros.methods.parsing import as_parameters, change_settings, definitions, parse_settings
from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.settings import PLACE_SETTINGS, Settings
from distdiff_ros.tools.scoring.diagnostics import RobotView, read_diagnostic
from distdiff_ros.tools.team.clearance import Ways, check_places
from distdiff_ros.tools.team.names import some
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.topics import robot_of
from distdiff_ros.validate import InputError, within

from .tool_node import PATIENCE_S, ToolNode

SURVEY_S = 2.0  # in which a robot that the file does not list is found, and then must answer
LONGEST_CHANGE_S = 60.0  # that is waited for, if the last change is still under way
MOVING_M_S = 0.1  # a slower leader's velocity gives no direction
Robots = dict[str, Settings]


class Forming:
    """One change of formation. `say` prints what the user should know along the way."""

    def __init__(self, tool: ToolNode, spec: Spec, say: Callable[[str], None]) -> None:
        self._tool, self._spec, self._say = tool, spec, say
        self._inbox = Inbox(tool.node, DiagnosticArray, '/diagnostics', best_effort(2000))
        self._reports: dict[str, RobotView] = {}
        self._began = time.monotonic()

    def run(self) -> Robots:
        """Return the robots in their new places. Raises InputError if nothing was changed."""
        before = self._present()
        after = {
            name: _moved(name, before[name], wanted)
            for name, wanted in zip(self._spec.names, self._spec.robots, strict=True)
            if name in before
        }
        changed = [name for name in after if after[name] != before[name]]
        if changed and self._spec.clearance:
            others = self._joined(before)
            self._check_way(before | others, after | others)
        if refusals := self._tool.write({n: _values(after[n]) for n in changed}):
            stuck = self._tool.write({n: _values(before[n]) for n in changed})
            name, reason = next(iter(refusals.items()))
            rest = some([robot for robot in stuck if robot != name])
            exception = rest and f', but for {rest}'
            raise InputError(f'{name}: {reason} The others have their old places again{exception}.')
        return after

    def _present(self) -> Robots:
        """Return the settings that the robots run with."""
        spec = self._spec
        answers = self._tool.read(spec.names, list(definitions()))
        if silent := [name for name in spec.names if name not in answers]:
            raise InputError(
                f'no answer from {some(silent)}, so nothing was changed. Start every robot of the '
                'file, or take it out of the file. `distdiff watch` shows those that can be heard.'
            )
        return _parsed(answers)

    def _joined(self, team: Robots) -> Robots:
        """Return the robots that have joined this team, and keep their places."""
        self._listen_until(lambda: time.monotonic() > self._began + SURVEY_S, SURVEY_S)
        found = {robot_of(topic, 'status') for topic in self._tool.topics()}
        strangers = [name for name in found if name and name not in self._spec.names]
        others = _parsed(self._tool.read(strangers, list(definitions()), SURVEY_S))
        leaders = {robot.leader_link for robot in team.values()} - {''}
        members = set(self._spec.names)
        while joined := [
            name
            for name, robot in others.items()
            if name not in members
            and any(link in leaders or robot_of(link, 'output') in members for link in robot.links)
        ]:
            members.update(joined)
        return {name: robot for name, robot in others.items() if name in members and robot.place}

    def _check_way(self, before: Robots, after: Robots) -> None:
        names, clearance = list(after), self._spec.clearance
        old, new = [before[name] for name in names], list(after.values())
        placed = [name for name in names if before[name].place]
        self._wait_for_rest(placed)
        frames = {r.place_frame for r in old + new if r.place}
        angles = self._angles(frames, names)
        with within('nothing was changed'):
            check_places(names, new, clearance, angles)
            ways = Ways(names, old, angles)
            ways.change(0.0, new)
            ways.check(clearance)
        given = {n for n in placed if self._reports[n].values.get('setpoint') != 'none'}
        if idle := [name for name in names if after[name].place and name not in given]:
            self._say(f'Warning: no setpoint is given now to {some(idle)}, whose way is unknown.')

    def _wait_for_rest(self, names: list[str]) -> None:
        """Wait until these robots are where their parameters say."""

        def unheard() -> list[str]:
            return [name for name in names if name not in self._reports]

        def moving() -> list[str]:
            return [n for n in names if self._reports[n].values.get('place') == 'changing']

        if not self._listen_until(lambda: not unheard(), PATIENCE_S):
            raise InputError(
                f'no diagnostics came from {some(unheard())}, so nothing was changed. '
                'Check that /diagnostics is not remapped there.'
            )
        if moving():
            self._say(f'Waiting for the last change to end on {some(moving())}.')
        if not self._listen_until(lambda: not moving(), LONGEST_CHANGE_S):
            raise InputError(
                f'the last change has not ended on {some(moving())}, so nothing was changed. '
                'It pauses while the leader is not tracked. Try again later.'
            )

    def _angles(self, frames: set[str], names: list[str]) -> dict[str, float]:
        """Return each frame's direction in the world, if the leader goes on as it does now."""
        views = (self._reports[name] for name in names if name in self._reports)
        view = next((v for v in views if v.status == 'tracking' and v.estimate), None)
        state = dict(zip(view.axes, view.estimate, strict=True)) if view else {}
        vx, vy = (state.get(axis, [0.0, 0.0])[1] for axis in 'xy')
        yaw = state['yaw'][0] if 'yaw' in state else None
        travel = math.atan2(vy, vx) if math.hypot(vx, vy) > MOVING_M_S else yaw
        if travel is not None:
            return {'heading': yaw or 0.0, 'travel': travel, 'path': travel}
        if 'world' in frames and len(frames) > 1:
            raise InputError(
                "the way to or from `world` depends on the leader's direction, which is not known "
                'now, so nothing was changed. Try again while the leader moves, or go unchecked '
                'with `--set formation.clearance=null`.'
            )
        return {}

    def _listen_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while True:
            for message, _ in self._inbox.take():
                reports = filter(None, map(read_diagnostic, message.status))
                self._reports |= {view.name: view for view in reports}
            if (holds := condition()) or time.monotonic() > deadline:
                return holds
            self._tool.wait()


def _parsed(answers: Mapping[str, Mapping[str, Any]]) -> Robots:
    return {name: parse_settings(values) for name, values in answers.items()}


def _moved(name: str, robot: Settings, wanted: Settings) -> Settings:
    """Return a running robot's settings with the file's place, if it would accept that."""
    with within(f'nothing was changed, since {name} would refuse'):
        return change_settings(robot, {key: getattr(wanted, key) for key in PLACE_SETTINGS})


def _values(robot: Settings) -> dict[str, Any]:
    """Return the six parameters of a place. ROS has no None, so '' switches one off."""
    given = as_parameters(robot)
    return {name: given.get(name, '') for name in PLACE_SETTINGS}
