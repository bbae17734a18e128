"""launch_testing's plugin imports every module, so one that skips itself skips the whole suite."""

import re
from pathlib import Path


def test_no_module_skips_itself_but_for_want_of_that_plugin():
    at_top = re.compile(r"^(?:\S.*)?\bimportorskip\(\s*'(?!launch_testing')", re.MULTILINE)
    files = Path(__file__).parent.rglob('test_*.py')
    assert [file.name for file in files if at_top.search(file.read_text(encoding='utf-8'))] == []
