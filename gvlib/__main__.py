"""`python -m gvlib` is the `gvlib` command."""

import sys

from gvlib.run.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
