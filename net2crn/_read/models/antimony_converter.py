"""A script that turns the Antimony on its standard input into SBML on its standard output."""

import sys

if __name__ == "__main__":
    import antimony

    if antimony.loadAntimonyString(sys.stdin.read()) < 0:
        sys.exit(antimony.getLastError())
    sys.stdout.write(antimony.getSBMLString(antimony.getMainModuleName()))
