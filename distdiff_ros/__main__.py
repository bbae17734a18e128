"""`python -m distdiff_ros` is the `distdiff` command."""

from ._cli.main import main

raise SystemExit(main())
