"""Keep credentials out of messages, which may quote a server or another library."""

import os
import re

_SECRET_VARIABLE_NAME = re.compile(r"PASSWORD|TOKEN|SECRET|_KEY\b|_KEY_ID|WEBHOOK")
_URL_LOGIN = re.compile(r"(?<=://)[^/\s]*@")
_URL_PATH_WITH_QUERY = re.compile(r"(?P<path>/[^\s?'\"]*)\?[^\s'\"]*=[^\s'\"]*")
_MIN_SECRET_LENGTH = 4  # blanking anything shorter would garble the message, and so give it away
_registered_secrets: set[str] = set()


def register_secrets(*values: str | None) -> None:
    """Have `redact_secrets` blank these values, which came from a file or a server.

    Secrets in environment variables need no registering, as they are found by the variables' names.
    """
    _registered_secrets.update(filter(None, values))


def redact_secrets(text: str) -> str:
    """Blank the known secrets in `text`, and drop URLs' logins and queries, where signatures travel."""
    text = _URL_LOGIN.sub("", text)
    text = _URL_PATH_WITH_QUERY.sub(r"\g<path>", text)
    in_environment = {value for name, value in os.environ.items() if _SECRET_VARIABLE_NAME.search(name)}
    # The longest go first, as one secret may hold another.
    for secret in sorted(_registered_secrets | in_environment, key=len, reverse=True):
        if len(secret) >= _MIN_SECRET_LENGTH:
            text = text.replace(secret, "***")
    return text
