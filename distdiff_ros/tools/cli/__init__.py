"""The `distdiff` command."""
