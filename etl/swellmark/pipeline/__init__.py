"""The steps. The command line and the DAGs both call these, and each can be run again safely."""
