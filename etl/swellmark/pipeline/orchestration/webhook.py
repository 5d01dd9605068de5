"""Post alerts to a URL of the operator's."""

from typing import Any

import requests

from swellmark.sources.errors import Passing, Patience, SourceFault, fault_of_answer


def post(url: str, message: dict[str, Any], patience: Patience) -> str | None:
    """What went wrong, if anything. It never names the URL, whose path is often the secret."""

    def attempt() -> None:
        try:
            response = requests.post(url, json=message, timeout=patience.settings.timeout_s)
        except requests.RequestException as error:
            raise Passing(f"it cannot be reached ({type(error).__name__})") from None
        if not response.ok:
            response.url = "it"
            raise fault_of_answer(response)

    try:
        patience.run(attempt)
    except SourceFault as fault:
        return str(fault).partition(";")[0]
    return None
