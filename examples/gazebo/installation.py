"""Find a Gazebo that this Python can talk to, or install one from conda-forge."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from children import Children, RunError

PYTHON = f'{sys.version_info.major}.{sys.version_info.minor}'
OWN = Path(__file__).resolve().parents[2] / f'.venv-gazebo-{PYTHON}'
PACKAGES = (f'python={PYTHON}', 'gz-sim=10', 'gz-transport-python', 'gz-msgs-python')
# Up to Gazebo Sim 9, the modules gz.transport and gz.msgs have their own versions in their names.
SUFFIXES = {8: ('13', '10'), 9: ('14', '11')}
# Where bindings are under an installation's prefix: from conda, from apt, and built from source.
FOLDERS = (f'lib/python{PYTHON}/site-packages', 'lib/python3/dist-packages', 'lib/python')
ADVICE = f"""this needs Gazebo Harmonic or later, with its bindings for Python {PYTHON}. Either
  - install micromamba or conda, and run this again to get Gazebo from conda-forge (3.2 GB), or
  - install Gazebo (https://gazebosim.org/docs/latest/install) with the Python bindings of
    gz-transport and gz-msgs, and put `gz` on PATH."""


class Gazebo(NamedTuple):
    """An installation that works."""

    program: str
    version: int  # of Gazebo Sim
    bindings: str  # their folder
    environment: dict[str, str]  # in which to run the program


def find_or_install() -> Gazebo:
    """Return the Gazebo on PATH, or else the example's own, which is installed the first time."""
    if gazebo := examine(dict(os.environ)):
        return gazebo
    if shutil.which('gz'):
        print(f'{shutil.which("gz")} is not Gazebo Sim with bindings for Python {PYTHON}.')
    if not (OWN / 'ready').exists():
        install()
    # A sourced ROS 2 points these at its own Gazebo's libraries and plugins.
    foreign = ('LD_LIBRARY_PATH', 'GZ_CONFIG_PATH', 'GZ_SIM_')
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
    program = shutil.which('gz', path=environment.get('PATH'))
    if not program:
        return None
    answer = subprocess.run([program, 'sim', '--versions'], env=environment, capture_output=True)
    major = answer.stdout.partition(b'.')[0]
    if answer.returncode or not major.isdigit():  # Gazebo Classic has a `gz` too
        return None
    for folder in FOLDERS:
        bindings = str(Path(program).resolve().parents[1] / folder)
        trial = [sys.executable, __file__, major, bindings]
        if subprocess.run(trial, capture_output=True).returncode == 0:
            return Gazebo(program, int(major), bindings, environment)
    return None


def import_bindings(version: int, folder: str) -> SimpleNamespace:
    """Import what the bridge needs from a folder, without letting its NumPy hide ours."""
    transport, msgs = SUFFIXES.get(version, ('', ''))
    sys.path.insert(0, folder)
    try:
        types = {
            name: getattr(import_module(f'gz.msgs{msgs}.{name.lower()}_pb2'), name)
            for name in ('Clock', 'Odometry', 'Twist')
        }
        return SimpleNamespace(Node=import_module(f'gz.transport{transport}').Node, **types)
    finally:
        sys.path.remove(folder)


if __name__ == '__main__':  # the trial, in a process of its own since a wrong library can crash it
    import_bindings(int(sys.argv[1]), sys.argv[2])
