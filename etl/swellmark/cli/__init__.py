"""The command line. Each command imports its step when it runs, so that `--help` is quick."""
