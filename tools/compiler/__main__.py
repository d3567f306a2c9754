"""Compile the kernels of this checkout, if they have changed: python -m tools.compiler"""

import argparse
import sys

from echocancel.compiled import library

from .build import build
from .linking import LinkError
from .platforms import PLATFORMS


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.compiler", description=__doc__)
    parser.add_argument(
        "--platform", nargs="+", default=[library.platform()], help=", ".join(PLATFORMS)
    )
    parser.add_argument(
        "--portable", action="store_true", help="link for old systems too, with zig"
    )
    given = parser.parse_args()
    if unknown := set(given.platform) - set(PLATFORMS):
        sys.exit(f"echocancel cannot run on {min(unknown)}. It runs on: {', '.join(PLATFORMS)}.")
    try:
        build(given.platform, given.portable)
    except LinkError as error:
        sys.exit(f"Error: {error}")
    except ModuleNotFoundError as error:
        sys.exit(f'Error: {error}. Run: pip install -e ".[compiler]"')


if __name__ == "__main__":
    main()
