"""The suite itself: it is collected whole on any installation, and no test can hang it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
HANGS = """
import time, unittest, pytest
from launch import LaunchDescription
from launch.actions import ExecuteProcess
from launch_testing.actions import ReadyToTest

@pytest.mark.launch_test
def generate_test_description():
    node = ExecuteProcess(cmd=['sh', '-c', 'echo $$ > pid; exec sleep 60'])
    return LaunchDescription([node, ReadyToTest()])

class Test(unittest.TestCase):
    def test_hangs(self):
        time.sleep(60)
"""


def run_pytest(*arguments, cwd, before=''):
    code = f'import sys, pytest; sys.path.append({str(TESTS)!r}); {before}exit(pytest.main())'
    command = [sys.executable, '-c', code, '-q', '-p', 'no:cacheprovider', *arguments]
    alone = {name: x for name, x in os.environ.items() if not name.startswith('PYTEST_')}
    return subprocess.run(command, cwd=cwd, env=alone, capture_output=True, text=True)


def test_no_module_skips_itself_but_for_want_of_launch_testing():
    """Its plugin imports every module, so one that skips itself skips the whole suite."""
    at_top = re.compile(r"^(?:\S.*)?\bimportorskip\(\s*'(?!launch_testing')", re.MULTILINE)
    files = TESTS.rglob('test_*.py')
    assert [file.name for file in files if at_top.search(file.read_text(encoding='utf-8'))] == []


def test_without_rosbags_all_is_collected_and_what_needs_it_says_so():
    """rosdep does not install it."""
    hidden = "sys.modules['rosbags'] = None; "
    done = run_pytest('-k', 'test_a_killed_recorder_leaves', cwd=TESTS.parent, before=hidden)
    assert done.returncode == 0, done.stdout
    assert 'needs rosbags, which is not installed' in done.stdout


@pytest.mark.needs('launch_testing')
def test_a_launch_test_that_hangs_is_ended_with_its_processes(tmp_path):
    (tmp_path / 'test_hangs.py').write_text(HANGS)
    done = run_pytest('-p', 'conftest', '--timeout', '5', 'test_hangs.py', cwd=tmp_path)
    assert done.returncode == 1 and 'Timeout' in done.stdout
    command_line = Path('/proc', (tmp_path / 'pid').read_text().strip(), 'cmdline')
    assert not (command_line.exists() and command_line.read_bytes())
