"""One module for each command, or group of commands. Each imports its part only when run."""
