"""Run the `gencobid` command as `python -m gencobid`."""

from cases.cli import main

if __name__ == "__main__":
    main()
