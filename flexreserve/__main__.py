"""`python -m flexreserve`."""

import sys

from flexreserve.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
