"""Choose among a file's mean periods, so that a hindcast never holds two kinds."""

from collections.abc import Iterable

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.variable_names import find_period_kind

_BUOYS_KIND = "tm02"


def prefer_stored_period(names: Iterable[str], context: ReadContext) -> dict[str, str]:
    """Return `{"tm": name}` if the file has several kinds of mean period and the hindcast holds one."""
    stored_kind = context.stored_period_kind
    kinds = {name: kind for name in names if (kind := find_period_kind(name))}
    matching = [name for name, kind in kinds.items() if kind == stored_kind]
    if len(kinds) < 2 or len(matching) != 1 or "tm" in context.options.columns:
        return {}
    if stored_kind != _BUOYS_KIND and _BUOYS_KIND in kinds.values():
        context.warn(
            f"its {matching[0]} is read as the mean period, because {context.hindcast} holds that kind "
            f"({stored_kind}); for the {_BUOYS_KIND} that buoys give, store it under a new hindcast name"
        )
    return {"tm": matching[0]}
