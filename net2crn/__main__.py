"""Run the command line as `python -m net2crn`."""

from ._cli import main

if __name__ == "__main__":
    main()
