"""`python -m ctool_cli` is the same as `ctool`."""

from ._cli import main

if __name__ == "__main__":
    main()
