"""The mcs-gym command, one module a subcommand."""
