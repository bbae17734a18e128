"""Keep a team with a stand-in leader on this computer, where no real robot can follow it."""

from __future__ import annotations

import os

RANGE = 'ROS_AUTOMATIC_DISCOVERY_RANGE'
# Confined, Cyclone DDS allows 10 processes on Humble, and 33 later. A domain has ports for 120.
CYCLONE = (
    '<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>'
    '</Discovery></Domain></CycloneDDS>'
)


def confine() -> bool:
    """Confine this process and its children, and return whether the user's setting allows it.

    Call it before ROS starts.
    """
    if os.environ.get(RANGE, '') not in ('', 'LOCALHOST'):
        return False
    os.environ[RANGE] = 'LOCALHOST'
    if os.environ.get('ROS_DISTRO') == 'humble':  # later releases warn about this name
        os.environ['ROS_LOCALHOST_ONLY'] = '1'  # a 0 is no choice: Humble's setup script sets it
    own = os.environ.get('CYCLONEDDS_URI', '')
    if 'MaxAutoParticipantIndex' not in own:
        os.environ['CYCLONEDDS_URI'] = f'{CYCLONE},{own}' if own else CYCLONE  # the last one wins
    return True
