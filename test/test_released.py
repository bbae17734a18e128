"""A program written against a release, with the files that its user stored, keeps working."""

import subprocess
import sys
from pathlib import Path

import pytest

RELEASED = Path(__file__).parent / 'released'
WITH_BAGS = [pytest.param(r, marks=pytest.mark.needs('rosbags')) for r in ('f6782a9', 'fd26719')]


@pytest.mark.parametrize('release', ['987cde4', *WITH_BAGS])
def test_a_users_program_still_passes(release):
    command = [sys.executable, RELEASED / release / 'program.py']
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f'release {release} holds\n'), done.stderr
