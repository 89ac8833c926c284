"""The version of net2crn."""

__version__ = "0.3.0"
