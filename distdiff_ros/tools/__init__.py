"""What people run around a team. The observer node imports none of it."""
