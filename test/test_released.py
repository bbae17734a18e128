"""A program written against a release, with the files that its user stored, keeps working."""

import subprocess
import sys
from pathlib import Path

import pytest

RELEASED = Path(__file__).parent / 'released'


@pytest.mark.parametrize('release', ['987cde4', 'f6782a9', 'fd26719'])
def test_a_users_program_still_passes(release):
    command = [sys.executable, RELEASED / release / 'program.py']
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f'release {release} holds\n'), done.stderr
