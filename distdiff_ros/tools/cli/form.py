"""`distdiff form`: move a running team to its file's formation, or else change nothing."""

import math
import time
from argparse import Namespace
from collections.abc import Callable, Collection
from typing import Any

from distdiff_ros.methods.parsing import as_parameters, change_settings, definitions, parse_settings
from distdiff_ros.settings import PLACE_SETTINGS, Settings
from distdiff_ros.tools.live.processes import STAND_IN, may_move
from distdiff_ros.tools.live.tool_node import PATIENCE_S, ToolNode, why_none
from distdiff_ros.tools.live.watcher import Watcher
from distdiff_ros.tools.scoring.diagnostics import RobotView
from distdiff_ros.tools.scoring.text import table
from distdiff_ros.tools.team.clearance import check_places, check_ways
from distdiff_ros.tools.team.names import LEADER_TOPIC, START_TOPIC, some
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.topics import leader_links, topic_of
from distdiff_ros.topics import matches
from distdiff_ros.validate import InputError, within

from .live import visiting

# In this time a robot that the file does not list is found, and then must answer. If DDS misses its
# first announcements, the next comes 3 s later.
SURVEY_S = 5.0
LONGEST_CHANGE_S = 60.0  # that is waited for, if the last change is still under way
MOVING_M_S = 0.1  # a slower leader's velocity gives no direction
LIMITS = ('max_acceleration', 'max_speed', 'fence')  # a robot's own, unless the file sets them
Robots = dict[str, Settings]


def main(spec: Spec, args: Namespace) -> int:
    """Check the change, make it, and print each robot's new place."""
    if not any(robot.place for robot in spec.robots):
        raise InputError(
            f'{spec.source}: gives no robot a place. Add a `formation`, or use '
            '`--set formation.shape=v`.'
        )
    with visiting(args) as tool:
        team = _Forming(tool, spec).run()
        placed = {name: robot for name, robot in team.items() if robot.place}
        rows = ([name, r.place_frame, *(*r.place, 0.0, 0.0)[:4]] for name, r in placed.items())
        lines = table(['', 'frame', 'x', 'y', 'z', 'yaw'], rows)
        print('The robots now go to these places:', *lines, sep='\n', flush=True)
        if rest := [name for name in team if name not in placed]:
            print(f'These have none: {some(rest)}.', flush=True)
    return 0


class _Forming:
    """One change of formation."""

    def __init__(self, tool: ToolNode, spec: Spec) -> None:
        self._tool, self._spec = tool, spec
        self._watcher = Watcher(tool, spec)
        self._rows: dict[str, RobotView] = {}
        self._surveyed = time.monotonic() + SURVEY_S

    def run(self) -> Robots:
        """Return the robots in their new places. Raises InputError if nothing was changed."""
        if not may_move(self._spec):
            raise InputError(f'nothing was changed, since {STAND_IN}')
        names, before = self._spec.names, self._read(self._spec.names, PATIENCE_S)
        if silent := [name for name in names if name not in before]:
            is_heard = any(row.found for row in self._watcher.rows())
            fix = 'Start every robot of the file, or take it out of the file.'
            raise InputError(
                f'no answer from {some(silent)}, so nothing was changed. '
                + (fix if is_heard else f'Here {why_none()}')
            )
        with within('nothing was changed'):
            wanted = zip(names, self._spec.robots, strict=True)
            after = {name: self._moved(name, before[name], robot) for name, robot in wanted}
            if changed := [name for name in names if after[name] != before[name]]:
                others = self._joined(before)
                self._check_leader(before | others)
                self._check_way(before | others, after | others)
        if refusals := self._tool.write({n: _values(after[n]) for n in changed}):
            stuck = self._tool.write({n: _values(before[n]) for n in changed})
            name, reason = next(iter(refusals.items()))
            # A z or a yaw that a place has gained cannot be taken away again.
            grown = [n for n in changed if 0 < len(before[n].place) < len(after[n].place)]
            rest = some(sorted({*stuck, *grown} - {name}))
            exception = rest and f', but for {rest}'
            raise InputError(f'{name}: {reason} The others have their old places again{exception}.')
        return after

    def _read(self, names: Collection[str], patience: float) -> Robots:
        """Return the settings of those that answer."""
        answers = self._tool.read(names, list(definitions()), patience)
        return {name: parse_settings(values) for name, values in answers.items()}

    def _moved(self, name: str, robot: Settings, wanted: Settings) -> Settings:
        """Return a running robot's settings with the file's place, if it would accept that."""
        unset = [key for key in LIMITS if getattr(wanted, key) == getattr(Settings, key)]
        changes = {key: getattr(wanted, key) for key in PLACE_SETTINGS if key not in unset}
        if robot.place and self._spec.derived_clearance:  # a wider one would hold at once
            changes['clearance'] = min(robot.clearance, wanted.clearance)
        with within(f'{name} would refuse'):
            return change_settings(robot, changes)

    def _joined(self, team: Robots) -> Robots:
        """Return the robots that have joined this team, and keep their places."""
        self._listen_until(lambda: time.monotonic() > self._surveyed, SURVEY_S)
        found = [n for n, row in self._rows.items() if n not in team and row.status != 'gone']
        others = self._read(found, SURVEY_S)
        if mute := [name for name in found if name not in others]:
            print(f'Warning: no answer from {some(mute)}, whose place is not checked.', flush=True)
        leaders, members = {robot.leader_link for robot in team.values()}, set(team)
        while True:
            heard = leaders | {topic_of(name, 'output') for name in members}
            joined = {
                name
                for name in others.keys() - members
                if any(matches(link, topic) for link in others[name].links for topic in heard)
            }
            if not joined:
                return {n: robot for n, robot in others.items() if n in members and robot.place}
            members |= joined

    def _check_leader(self, team: Robots) -> None:
        """Refuse a file with a real leader, if the team was started behind a stand-in."""
        count = self._tool.node.count_publishers
        if self._spec.leader.virtual or not any(LEADER_TOPIC in r.links for r in team.values()):
            return
        self._listen_until(lambda: count(LEADER_TOPIC) > 0, PATIENCE_S)  # to see what it is
        if count(START_TOPIC) or LEADER_TOPIC not in leader_links(self._spec):
            raise InputError(STAND_IN)

    def _check_way(self, before: Robots, after: Robots) -> None:
        """Check the places, and the ways of the robots that cannot give way."""
        names = list(after)
        old, new = [before[name] for name in names], list(after.values())
        placed = [name for name in names if before[name].place and after[name].place]
        if not self._listen_until(lambda: not self._having(placed, 'setpoint', None), PATIENCE_S):
            mute = some(self._having(placed, 'setpoint', None))
            raise InputError(f'no diagnostics came from {mute}. Check that they are not remapped.')
        blind = self._having(placed, 'setpoint', 'none')
        deaf = [name for name in self._having(placed, 'beacons', '0') if name not in blind]
        if blind or deaf:
            self._wait_for_rest(placed)
        angles = self._angles(old + new if blind or deaf else new)
        check_places(names, new, self._spec.clearance, angles, self._spec.leader.virtual)
        clearance = min(robot.clearance for robot in new if robot.place)
        check_ways(names, old, new, clearance, blind, deaf, angles)
        if blind:
            print(f'Warning: {some(blind)} cannot give way, for want of a setpoint.', flush=True)

    def _having(self, names: list[str], key: str, value: str | None) -> list[str]:
        """Return those whose diagnostic has this value, or with None those that have sent none."""
        return [name for name in names if self._rows[name].values.get(key) == value]

    def _wait_for_rest(self, names: list[str]) -> None:
        """Wait until these robots' goals are where their parameters say."""

        def moving() -> str:
            return some(self._having(names, 'place', 'changing'))

        if moving():
            print(f'Waiting for the last change to end on {moving()}.', flush=True)
        if not self._listen_until(lambda: not moving(), LONGEST_CHANGE_S):
            raise InputError(
                f'the last change has not ended on {moving()}. '
                'It pauses while the leader is not tracked. Try again later.'
            )

    def _angles(self, robots: list[Settings]) -> dict[str, float]:
        """Return each frame's direction in the world, if the leader goes on as it does now."""
        views = (self._rows[name] for name in self._spec.names)
        view = next((v for v in views if v.status == 'tracking' and v.estimate), None)
        state = dict(zip(view.axes, view.estimate, strict=True)) if view else {}
        vx, vy = (state.get(axis, [0.0, 0.0])[1] for axis in 'xy')
        yaw = state['yaw'][0] if 'yaw' in state else None
        travel = math.atan2(vy, vx) if math.hypot(vx, vy) > MOVING_M_S else yaw
        if travel is not None:
            return {'heading': yaw or 0.0, 'travel': travel, 'path': travel}
        frames = {robot.place_frame for robot in robots if robot.place}
        if 'world' in frames and len(frames) > 1 and self._spec.clearance:
            raise InputError(
                "the way to or from `world` depends on the leader's direction, which is not known "
                'now. Try again while the leader moves, or take it to be along x with '
                '`--set formation.clearance=null`.'
            )
        return {}

    def _listen_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while True:
            self._rows = {row.name: row for row in self._watcher.rows()}
            if (holds := condition()) or time.monotonic() > deadline:
                return holds
            self._tool.wait()


def _values(robot: Settings) -> dict[str, Any]:
    """Return the parameters of a place. ROS has no None, so '' switches one off."""
    given = as_parameters(robot)
    return {name: given.get(name, '') for name in PLACE_SETTINGS}
