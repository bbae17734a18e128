"""Three rovers hold a wedge behind a leader in Gazebo, though only one of them hears it.

The leader starts, turns, stops dead and reverses, and midway a link is cut and healed. The run ends
with the errors against Gazebo's own truth. It exits with 1 if they fail a check, and with 2 if it
could not be made. Start reading at follower.py, which is the part to copy.
"""

import argparse
import os
import socket
import sys
import time
from pathlib import Path

import rclpy
from children import Children, RunError
from director import Director, remappings
from installation import Gazebo, find_or_install
from plot import plot
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from scenario import END, WEDGE
from score import Run, report

from distdiff_ros import InputError, stay_local

HERE = Path(__file__).resolve().parent
PATIENCE = 60.0  # seconds on the wall, for the start and then for each tick of Gazebo's clock


def isolate() -> None:
    """Keep Gazebo and ROS on this computer, and apart from any robot or simulation on it."""
    for name in ('GZ_RELAY', 'DISTDIFF_ALLOW_NETWORK'):
        os.environ.pop(name, None)
    stay_local()
    domains = [str(n) for n in range(1, 101) if str(n) != os.environ.get('ROS_DOMAIN_ID')]
    os.environ.update(
        GZ_IP='127.0.0.1',
        GZ_PARTITION=f'distdiff-{os.getpid()}',
        GZ_TRANSPORT_IMPLEMENTATION='zeromq',  # the one that obeys GZ_IP
        ROS_DOMAIN_ID=domains[os.getpid() % len(domains)],
    )


def start(children: Children, gazebo: Gazebo, options: list[str]) -> None:
    """Start Gazebo with no window, the bridge, and a process for each follower."""
    os.environ.update(RCUTILS_CONSOLE_OUTPUT_FORMAT='    {name}: {message}', OMP_NUM_THREADS='1')
    server = [gazebo.program, 'sim', '-s', '-r', '-v', '1', HERE / 'world.sdf']
    children.start('Gazebo', server, gazebo.environment | {'SDF_PATH': str(HERE)})
    ours, theirs = socket.socketpair()
    with ours, theirs:
        children.start('gazebo_end.py', gazebo.bridge_end, gazebo.environment, theirs.fileno())
        children.start('bridge.py', [sys.executable, HERE / 'bridge.py'], stdin=ours.fileno())
    for robot in WEDGE:
        ros = ['--ros-args', '-p', 'use_sim_time:=true', *remappings(robot)]
        children.start(robot, [sys.executable, HERE / 'follower.py', robot, *options, *ros])


def play(children: Children) -> Director:
    """Play the scenario to its end, and return the director with its records."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        director, executor = Director(), SingleThreadedExecutor()
        executor.add_node(director)
        reached, deadline = 0.0, time.monotonic() + PATIENCE
        while director.time < END:
            executor.spin_once(0.1)
            children.check()
            if director.time > reached:
                reached, deadline = director.time, time.monotonic() + PATIENCE
            elif time.monotonic() > deadline:
                missing = ', '.join(director.missing()) or "Gazebo's clock"
                raise RunError(f'waited {PATIENCE:g} s in vain for {missing}.')
        return director
    finally:
        children.stop()  # first, or the followers would take our leaving for a cut link
        rclpy.shutdown()


def main() -> int:
    """Run, score and plot, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--plot', type=Path, default='gazebo.png', metavar='FILE.png')
    parser.add_argument('--no-twist', action='store_true', help="use the leader's poses alone")
    args = parser.parse_args()
    if args.plot.suffix.lower() not in ('.png', '.pdf', '.svg') or not args.plot.parent.is_dir():
        parser.error('--plot: name a .png, .pdf or .svg file in a folder that exists.')
    sys.stdout.reconfigure(line_buffering=True)  # to keep our lines in order with the children's
    isolate()
    gazebo = find_or_install()
    print(f'Starting Gazebo Sim {gazebo.version}, on ROS_DOMAIN_ID={os.environ["ROS_DOMAIN_ID"]}.')
    with Children() as children:
        start(children, gazebo, ['--no-twist'] if args.no_twist else [])
        director = play(children)
    run = Run(director)
    passed = report(run)
    plot(run, args.plot)
    print(f'The plot is in {args.plot}')
    return 0 if passed else 1


if __name__ == '__main__':
    try:
        sys.exit(main())
    except (RunError, InputError, OSError) as error:
        print(f'The Gazebo example stopped: {error}', file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
