"""Start a team, or one robot of it, from a launch file of your own."""

from .tools.live.launch_files import describe_team, team_actions

__all__ = ['describe_team', 'team_actions']
