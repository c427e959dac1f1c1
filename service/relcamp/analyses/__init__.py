"""One question a module, for the Python API and the command line alike."""
