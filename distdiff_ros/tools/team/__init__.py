"""From a team file to a graph, a leader and each robot's settings."""
