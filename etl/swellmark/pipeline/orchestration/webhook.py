"""Post alerts to a URL of the operator's."""

from typing import Any

import requests

from swellmark.sources.errors import RetryPolicy, SourceError, TransientSourceError, error_for_response


def post(url: str, message: dict[str, Any], patience: RetryPolicy) -> str | None:
    """What went wrong, if anything. It never names the URL, whose path is often the secret."""

    def attempt() -> None:
        try:
            response = requests.post(url, json=message, timeout=patience.settings.timeout_s)
        except requests.RequestException as error:
            raise TransientSourceError(f"it cannot be reached ({type(error).__name__})") from None
        if not response.ok:
            response.url = "it"
            raise error_for_response(response)

    try:
        patience.run(attempt)
    except SourceError as fault:
        return str(fault).partition(";")[0]
    return None
