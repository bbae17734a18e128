"""What an installation holds, and what it asks rosdep for."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.needs('setuptools')
def test_a_build_has_every_file_of_the_package(tmp_path):
    """pip and colcon both install what `build_py` gathers."""
    source, built = tmp_path / 'distdiff_ros', tmp_path / 'built/distdiff_ros'
    shutil.copytree(ROOT / 'distdiff_ros', source, ignore=shutil.ignore_patterns('__pycache__'))
    command = [sys.executable, ROOT / 'setup.py', 'build_py', '--build-lib', built.parent]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    wanted, found = ({file.relative_to(top) for file in top.rglob('*')} for top in (source, built))
    assert Path('ros/localhost.xml') in found and found == wanted


def test_rosdep_needs_no_pip_key():
    package = ElementTree.parse(ROOT / 'package.xml').getroot()
    keys = [element.text for element in package if element.tag.endswith('depend')]
    assert 'rclpy' in keys and not [key for key in keys if key.endswith('-pip')]
