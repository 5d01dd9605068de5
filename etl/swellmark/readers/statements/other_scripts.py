"""Notice text in scripts other than the Latin one, of which only a few names of zones are understood."""

import re

from swellmark.readers.statements.clauses import Finding
from swellmark.readers.statements.statement import Weight

_LETTER = re.compile(r"(?=\w)[\u0370-\u1dff\u3040-\ud7ff]")
_MIN_LETTERS_OF_A_SENTENCE = 8
_NAMED_ZONES = {
    "UTC+9": "日本標準時|日本時間|한국 ?표준시|한국 ?시간",
    "UTC+8": "北京时间|北京時間|中国标准时间|[台臺]灣時間",
    "UTC": "世界時|世界时|世界標準時|세계시",
}
# Standard or local time, or a zone, in Chinese, Japanese, Korean, Russian, Greek and Arabic.
_OTHER_ZONE = re.compile(
    "標準時|标准时|現地時|当地时|地方時|时区|時區|표준시|현지 ?시"
    "|местн\\w+ врем|врем\\w+ местн|московск\\w+ врем"
    "|врем\\w+ московск|часовой пояс|τοπική ώρα|ώρα ελλάδ|توقيت"
)


def find_zones_in_other_scripts(text: str) -> list[Finding]:
    """Return the zones that a text names, or one that is not understood if it only speaks of a zone."""
    zones: list[str | None] = [zone for zone, names in _NAMED_ZONES.items() if re.search(names, text)]
    if not zones and _OTHER_ZONE.search(text.lower()):
        zones = [None]
    return [Finding("time", zone, Weight.NAMED) for zone in zones]


def is_in_other_script(text: str) -> bool:
    """Tell whether a text has enough letters of another script to state a convention."""
    return len(_LETTER.findall(text)) >= _MIN_LETTERS_OF_A_SENTENCE
