"""Find a Gazebo with Python bindings, or install one from conda-forge."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from children import Children, RunError

OWN = Path(__file__).resolve().parents[2] / '.venv-gazebo'
PACKAGES = ('python=3.11', 'gz-sim=10', 'gz-transport-python', 'gz-msgs-python')
ADVICE = """this needs Gazebo Harmonic or later, with its Python bindings. Either
  - install micromamba or conda, and run this again to get Gazebo from conda-forge (3.2 GB), or
  - install Gazebo (https://gazebosim.org/docs/latest/install) with the Python bindings of
    gz-transport and gz-msgs, and put `gz` on PATH."""


class Gazebo(NamedTuple):
    """An installation that works."""

    program: str
    version: int  # of Gazebo Sim
    bridge_end: list[str | Path]  # the command for its end of the bridge
    environment: dict[str, str]  # in which to run both


def find_or_install() -> Gazebo:
    """Return the Gazebo on PATH, or else the example's own, which is installed the first time."""
    if gazebo := examine(dict(os.environ)):
        return gazebo
    if shutil.which('gz'):
        print(f'{shutil.which("gz")} is not Gazebo Sim with Python bindings, so it is not used.')
    if not (OWN / 'ready').exists():
        install()
    # A sourced ROS 2 points these at its own Gazebo's libraries and plugins.
    foreign = ('LD_LIBRARY_PATH', 'PYTHONPATH', 'GZ_CONFIG_PATH', 'GZ_SIM_')
    environment = {key: value for key, value in os.environ.items() if not key.startswith(foreign)}
    environment['PATH'] = f'{OWN / "bin"}{os.pathsep}{os.environ.get("PATH", os.defpath)}'
    if gazebo := examine(environment):
        return gazebo
    raise RunError(f'the Gazebo in {OWN} does not work. Delete that folder to install it afresh.')


def install() -> None:
    """Make the example's own environment, from conda-forge alone."""
    tool = shutil.which('micromamba') or shutil.which('mamba') or shutil.which('conda')
    if not tool:
        raise RunError(ADVICE)
    print(f'Installing Gazebo from conda-forge into {OWN}. It takes 3.2 GB, and some minutes.')
    shutil.rmtree(OWN, ignore_errors=True)  # what an interrupted installation left
    options = ('--yes', '--quiet', '--override-channels', '--channel', 'conda-forge')
    with Children() as children:
        if children.start(tool, [tool, 'create', *options, '--prefix', OWN, *PACKAGES]).wait():
            raise RunError(f'{tool} could not install Gazebo, and says why above.')
    (OWN / 'COLCON_IGNORE').touch()
    (OWN / 'ready').touch()


def examine(environment: dict[str, str]) -> Gazebo | None:
    """Return the Gazebo on this environment's PATH, if it runs and its bindings load."""

    def ask(command: list[str | Path]) -> 'subprocess.CompletedProcess[str]':
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    program = shutil.which('gz', path=environment.get('PATH'))
    if not program:
        return None
    answer = ask([program, 'sim', '--versions'])
    major = answer.stdout.partition('.')[0]
    if answer.returncode or not major.isdigit():  # Gazebo Classic has a `gz` too
        return None
    # The bindings are for the Python beside `gz`, if it came from apt or conda, or else for ours.
    for python in (Path(program).with_name('python3'), Path(sys.executable)):
        end = [python, Path(__file__).with_name('gazebo_end.py'), major]
        if python.exists() and not ask([*end, '--check']).returncode:
            return Gazebo(program, int(major), end, environment)
    return None
