"""Keep credentials out of messages, which may quote a server or another library."""

import os
import re

_SECRET_NAME = re.compile(r"PASSWORD|TOKEN|SECRET|_KEY\b|_KEY_ID|WEBHOOK")
_SHORTEST = 4  # blanking anything shorter would garble the message, and so give it away
_known: set[str] = set()


def register_secrets(*values: str | None) -> None:
    """For those that come from a file or a server. The environment's are found by their names."""
    _known.update(filter(None, values))


def redact_secrets(text: str) -> str:
    """Also without the logins and the queries of URLs, where signatures travel."""
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    text = re.sub(r"(/[^\s?'\"]*)\?[^\s'\"]*=[^\s'\"]*", r"\1", text)
    secrets = _known | {value for name, value in os.environ.items() if _SECRET_NAME.search(name)}
    for secret in sorted((one for one in secrets if len(one) >= _SHORTEST), key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
