"""The keys of a team file's `leader` section that no recording needs."""

from pathlib import Path

import pytest

from distdiff_ros.tools.team.leader import parse_leader
from distdiff_ros.validate import InputError


@pytest.mark.parametrize(('flag', 'virtual'), [(None, False), ('True', True), (False, False)])
def test_a_stand_in_is_virtual_only_if_the_file_says_so(flag, virtual):
    assert parse_leader({'sine': {}, 'virtual': flag}, (), Path()).virtual is virtual


@pytest.mark.parametrize(
    ('section', 'message'),
    [
        ({'sine': {}, 'virtual': 'maybe'}, 'virtual: unknown value'),
        ({'topic': '/car/odom', 'virtual': 'true'}, 'virtual: is for a sine or a recording'),
    ],
)
def test_virtual_is_a_flag_of_a_stand_in(section, message):
    with pytest.raises(InputError, match=message):
        parse_leader(section, (), Path())
