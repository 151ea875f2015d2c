"""The version, apart, so that no module need import the package's top."""

__version__ = "0.2.0"
