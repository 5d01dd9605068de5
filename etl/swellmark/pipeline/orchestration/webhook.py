"""Post alerts to a URL of the operator's."""

from typing import Any

import requests

from swellmark.sources.errors import RetryPolicy, SourceError, TransientSourceError, error_for_response


def post_message(url: str, message: dict[str, Any], retry_policy: RetryPolicy) -> str | None:
    """Post a message as JSON, with retries. Return what went wrong, or None if it was delivered.

    The text never names the URL, whose path is often a secret.
    """

    def attempt() -> None:
        try:
            response = requests.post(url, json=message, timeout=retry_policy.settings.timeout_s)
        except requests.RequestException as error:
            raise TransientSourceError(f"it cannot be reached ({type(error).__name__})") from None
        if not response.ok:
            response.url = "it"  # the error's message would show the URL
            raise error_for_response(response)

    try:
        retry_policy.run(attempt)
    except SourceError as error:
        cause, _, _ = str(error).partition(";")  # the rest is a remedy that is meant for a source
        return cause
    return None
