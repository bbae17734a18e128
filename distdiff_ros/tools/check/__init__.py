"""What `distdiff check` works out: a rehearsal of the team, and advice from it."""
