"""The two kinds of failure that we foresee. Anything else is a bug."""


class InputError(Exception):
    """The user's file, option or setting is wrong. The message gives the cause and the remedy."""


class EnvironmentFault(Exception):
    """The machine, the database or the stored data is at fault."""
