"""`python -m distdiff_ros` is the `distdiff` command."""

from .tools.cli.main import main

raise SystemExit(main())
