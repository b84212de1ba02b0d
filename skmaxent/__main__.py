"""`python -m skmaxent`, the same as the `skmaxent` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
