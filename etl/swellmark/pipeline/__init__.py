"""The steps of the work, one to a folder.

The command line and the DAGs both call them, and each can be run again safely.
"""
