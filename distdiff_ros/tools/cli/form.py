"""`distdiff form`: change the formation of a running team."""

from argparse import Namespace

from distdiff_ros.tools.live.forming import Forming
from distdiff_ros.tools.scoring.text import printable, table
from distdiff_ros.tools.team.names import some
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError

from .live import visiting


def main(spec: Spec, args: Namespace) -> int:
    """Check the change, make it, and print each robot's new place."""
    if not any(robot.place for robot in spec.robots):
        raise InputError(
            f'{spec.source}: gives no robot a place. Add a `formation`, or use '
            '`--set formation.shape=v`.'
        )
    with visiting(args) as tool:
        team = Forming(tool, spec, lambda text: print(printable(text), flush=True)).run()
        placed = {name: robot for name, robot in team.items() if robot.place}
        rows = ([name, r.place_frame, *(*r.place, 0.0, 0.0)[:4]] for name, r in placed.items())
        lines = table(['', 'frame', 'x', 'y', 'z', 'yaw'], rows)
        print('The robots now go to these places:', *lines, sep='\n', flush=True)
        if rest := [name for name in team if name not in placed]:
            print(f'These have none: {some(rest)}.', flush=True)
    return 0
