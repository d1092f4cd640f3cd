"""`python -m saecore` is the `saecore` command."""

from saecore.cli import main

if __name__ == "__main__":
    main()
