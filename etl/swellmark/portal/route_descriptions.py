"""Describe a public route's answers, for /docs and the reference."""

from typing import Annotated, Any, Literal

from fastapi import Path

FileForm = Annotated[Literal["csv", "nc"], Path(description="CSV or NetCDF.")]
_MEANINGS = {
    403: "The release is not free to pass these records on.",
    404: "There is no such release, or it has nothing that fits the request.",
    413: "The request is over the route's limit.",
    429: "Too many such requests are running.",
    503: "The database or the store is not available.",
}


def describe(answer: str, *statuses: int) -> dict[str, Any]:
    """Return the route's options that say what a 200 holds, and what its other statuses mean."""
    return {
        "response_description": answer,
        "responses": {status: {"description": _MEANINGS[status]} for status in statuses},
    }
