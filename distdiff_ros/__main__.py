"""`python -m distdiff_ros` is the `distdiff` command."""

from ._tools.cli.main import main

raise SystemExit(main())
