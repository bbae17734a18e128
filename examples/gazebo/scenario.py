"""What happens in the run, and when. Times are simulated seconds from its start."""

from pathlib import Path
from typing import NamedTuple

from distdiff_ros import Team


class Leg(NamedTuple):
    """A command that the leader holds for a while. It changes from one to the next at once."""

    name: str
    start: float
    end: float
    speed: float = 0.0  # m/s
    turn: float = 0.0  # rad/s


LEGS = (
    Leg('wait', 0, 2),
    Leg('cruise', 2, 12, speed=0.5),
    Leg('turn', 12, 19, speed=0.5, turn=0.25),
    Leg('cruise', 19, 29, speed=0.5),
    DEAD_STOP := Leg('dead stop', 29, 32),
    Leg('reverse', 32, 38, speed=-0.4),
    Leg('stop', 38, 40),
)
END = LEGS[-1].end

# Each follower's place, for the score: metres ahead of the leader + 1j * metres to its left.
TEAM = Team.load(Path(__file__).with_name('team.yaml'))
WEDGE = {robot: complex(*TEAM.parameters(robot)['place']) for robot in TEAM.robots}
CLEARANCE = TEAM.parameters('first')['clearance']

# The turn ends while the link is cut, so the robots beyond it cannot guess where the leader goes.
LINK, BEYOND = ('first', 'second'), ('second', 'third')
CUT, HEAL = 18.0, 21.0


def leg_at(time: float) -> Leg:
    """Return the leg that the leader is on."""
    return next((leg for leg in LEGS if time < leg.end), LEGS[-1])
