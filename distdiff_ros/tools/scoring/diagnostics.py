"""What is known of one running observer, and how to read it from its diagnostics. No ROS."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from distdiff_ros.settings import AXES
from distdiff_ros.tools.statuses import CODES, LOST
from distdiff_ros.tools.team.topics import robot_of

from .text import printable

SCALAR = ('0',)  # the axes of a robot that names none
SILENCE = 2.3  # seconds without a word before a node is gone. One diagnostic may be lost
LONGEST_TEXT = 2000


@dataclass
class RobotView:
    """One robot at a glance. All its text but `values` is safe to print."""

    name: str
    status: str
    warning: str = ''
    hops: int | None = None
    follows: str | None = None  # a robot's name, or the leader's topic
    leader: str = ''  # its link to the leader, if it has one
    frame: str = ''
    age: float | None = None
    axes: Sequence[str] = SCALAR
    estimate: list[list[float]] = field(default_factory=list)  # [axis][derivative]
    sigma: list[list[float]] = field(default_factory=list)
    goal: str | None = None  # `given`, or why not. None, as is `setpoint`, if it has no place
    setpoint: str | None = None  # following, closing, holding, blocked or none
    error: float | None = None  # of the position, where the truth is known
    values: dict[str, str] = field(default_factory=dict)  # of its diagnostic, as they came

    @property
    def found(self) -> bool:
        """Whether its node was ever heard."""
        return self.status not in ('missing', 'starting')

    def trouble(self) -> tuple[Any, ...]:
        """Return a key that sorts the worst first, and among those the likeliest cause."""
        rank = -CODES.get(self.status, LOST)
        words = re.split(r'(\d+)', self.name)
        name = [word.zfill(20) if word.isdigit() else word for word in words]
        return rank, not self.warning, not (self.warning and self.leader), name

    def as_json(self) -> dict[str, Any]:
        """Return the row, with None for what is unknown."""
        keys = 'status', 'age', 'hops', 'follows', 'axes', 'goal', 'setpoint'
        return {key: getattr(self, key) for key in keys} | {
            'estimate': [list(map(finite, axis)) for axis in self.estimate] or None,
            'sigma': [list(map(finite, axis)) for axis in self.sigma] or None,
            'warning': self.warning or None,
        }


def _said_once(warning: str) -> str:
    """Return a warning without its repeated sentences, such as the advice for each silent link."""
    sentences = re.split(r'(?<=\.) ', warning)
    return ' '.join(reversed(dict.fromkeys(reversed(sentences))))


def finite(value: Any) -> float | None:
    """Return a number or its text as a float, or None if it is not a finite number."""
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError):
        return None


def read_diagnostic(report: Any) -> RobotView | None:
    """Return what a DiagnosticStatus says, or None if no observer sent it.

    It may come from a bag of any release, so no value can be counted on.
    """
    values = {pair.key: pair.value[:LONGEST_TEXT] for pair in report.values}
    is_ours = 'tick rate (Hz)' in values and values.keys() & {'method', 'residual'}
    if not (is_ours or report.name.endswith('/observer')):
        return None
    namespace = report.name.rpartition('/')[0] if '/' in report.name else report.hardware_id
    status, _, warning = printable(report.message[:LONGEST_TEXT]).partition(': ')
    named = tuple(axis for axis in re.findall(r'\w+', values.get('axes', '')) if axis in AXES)
    axes, hops = named or SCALAR, finite(values.get('hops'))
    link = printable(values.get('follows', ''))
    neighbour = robot_of(link, 'output')
    unnamed_leader = link if link.startswith('/') and not neighbour else ''
    return RobotView(
        name=printable(namespace.strip('/')) or '/',
        status=status,
        warning=_said_once(warning),
        hops=None if hops is None else int(hops),
        follows=None if link in ('', 'none') else neighbour or link,
        leader=printable(values.get('leader', '')) or unnamed_leader,
        frame=printable(values.get('frame_id', '')).lstrip('/'),
        age=finite(values.get('age (s)')),
        axes=axes,
        estimate=_by_axis(values.get('estimate', ''), len(axes)),
        sigma=_by_axis(values.get('sigma', ''), len(axes)),
        goal=printable(values.get('goal', '')) or None,
        setpoint=printable(values.get('setpoint', '')) or None,
        values=values,
    )


def _by_axis(text: str, width: int) -> list[list[float]]:
    """Cut the numbers of `estimate` or `sigma` into axes. What does not fit gives nothing."""
    try:
        return np.array(text.split(','), float).reshape(width, -1).tolist()
    except ValueError:
        return []
