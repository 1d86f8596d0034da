"""The command line: thin commands, one error handler, the terminal."""
