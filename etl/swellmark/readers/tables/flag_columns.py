"""Read a table's quality flags: of a known scheme, explained in its notes, or written as words."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions.flag_schemes import OCEANSITES, QARTOD, FlagScheme, translate_flags
from swellmark.readers.conventions.variable_names import normalise_name
from swellmark.readers.statements import vocabulary
from swellmark.readers.statements.account import Note
from swellmark.readers.statements.clauses import fold, remove_accents
from swellmark.readers.statements.statement import Topic
from swellmark.readers.statements.vocabulary import compile_words
from swellmark.readers.tables.columns import TableColumn
from swellmark.readers.tables.layout import TextTable
from swellmark.readers.tables.numbers import MISSING_WORDS, parse_numbers
from swellmark.readers.tables.producers import TableProducer
from swellmark.readers.tables.titles import recognise_name
from swellmark.util.errors import InputError
from swellmark_models import flags
from swellmark_models.arrays import Ints

_FLAG_WORDS = re.compile(
    r"flag|qc|qa(?![a-z])|qual[a-z]*|qf(?![a-z])|status|valid[a-z]*|err(?:or)?.?code|calidad|kwaliteit[a-z]*"
    r"|kvalit[a-z]*|qartod|^q$|^qv\b"
    r"|(?<![a-z])(?:bad|good|suspect|reject(?:ed)?|accepted)(?![a-z])",
    re.I,
)
# AODN's and CDIP's flags, each of which covers every wave parameter.
_WAVE_FLAG_NAMES = ("wavequalitycontrol", "waveflagprimary")
# IOOS names QARTOD's aggregate flag `qc_agg`. SeaDataNet's flags up to 9 are those of Copernicus.
_QARTOD_FLAG_NAME = re.compile(r"qartod|_qc_agg$", re.I)
_OCEANSITES_FLAG_NAME = re.compile(r"(V[A-Z0-9]{3,4}|WSPD|WDIR)_QC|QV:SEADATANET")
_UNCHECKED = compile_words(
    r"(?:not|no)_(?:evaluated|checked|qc|quality|error|fault|problem)\w* unchecked unknown raw"
)
_BAD = compile_words(
    r"bad fail\w* suspect\w* suspicious doubtful dubious questionable erroneous err(?:ors?)? invalid",
    r"reject\w*",
    r"poor spikes? fault\w* wrong missing not_(?:good|valid|ok) mal[oa] dudos[oa] mauvais\w* douteu\w+",
    r"schlecht slecht fout errat[oa] errad[oa] errone[oa] invalid[oae] (?:non?|nao)_valid\w* sospett[oa]",
    r"ungultig fehlerhaft verworfen afgekeurd rechazad[oa] rejete\w* discard\w* exclu\w+ unreliable",
    r"felaktig\w* misstankt\w* feil ugyldig",
)
_GOOD = compile_words(
    r"good ok pass\w* valid\w* accept\w* correct\w* normal buen[oa] bon(?:ne)? gut goed",
    r"approved buon[oa] gultig goedgekeurd aceptad[oa] godk[aej]+n\w+",
)
_LEGEND_ENTRY = re.compile(
    r"(?<![\w.])(-?\d+|[a-z]) ?(?:[=:(]|- ?|(?:(?<=\d)|(?<=[:,;] [a-z])) (?:is |means )?) ?([a-z][a-z ]+)"
)
_VERDICT_AND_REASON = re.compile(r" - |: | \(")
_YES = ("1", "true", "t", "yes", "y")
_NO = ("0", "false", "f", "no", "n")
_REMARK_NAMES = re.compile(r"(?:remark|comment|note|observacione|bemerkung|opmerking)(?:s|en)?", re.I)
_UNREMARKABLE_FLAGS: tuple[set[str], ...] = ({"0"}, {"1"}, set())


class _Flags(NamedTuple):
    """A column's flags as ours, and how their meaning is known."""

    values: Ints
    source: str


@dataclass(frozen=True)
class FlagReader:
    """Reads the flags of the columns that have roles, and warns of flags that it cannot use."""

    table: TextTable
    columns: dict[str, TableColumn]
    notes: list[Note]
    producer: TableProducer
    context: ReadContext

    def read(self, roles: tuple[str, ...]) -> dict[str, Ints]:
        """Return IMOS flags for those of the roles that have any. Of two flags, the worse counts."""
        roles = tuple(role for role in roles if role in self.columns)
        quality_flags: dict[str, Ints] = {}
        for column in self.table.columns:
            if column in self.columns.values():
                continue
            has_words = column.title in self.context.account.unread and not column.first_cell[-1:].isdigit()
            is_flag = _FLAG_WORDS.search(column.name) or self._has_legend_of_codes(column)
            if not (is_flag or (has_words and _holds_verdicts(column))):
                if has_words or _REMARK_NAMES.fullmatch(column.name):
                    self._warn_of_remarks(column)
                continue
            flagged_roles = self._list_flagged_roles(column, roles)
            translated = self._translate(column) if flagged_roles else None
            if translated is None:
                continue
            self.context.account.unread.remove(column.title)
            for role in flagged_roles:
                quality_flags[role] = np.maximum(translated.values, quality_flags.get(role, flags.GOOD))
                self.context.account.record(Topic.FLAG, role, column.title, "file", translated.source)
        return quality_flags

    def _has_legend_of_codes(self, column: TableColumn) -> bool:
        """Tell whether a note explains an unread column's codes, as in `Grade: A = …, B = …`."""
        name = fold(remove_accents(column.name))
        for note in self.notes if column.title in self.context.account.unread else []:
            text = fold(remove_accents(note.text))
            codes = {code for code, _ in _LEGEND_ENTRY.findall(text)} if text.startswith(name) else set()
            if len(codes) > 1 and len(codes & set(map(str.lower, set(column.cells)))) > 1:
                return True
        return False

    def _warn_of_remarks(self, column: TableColumn) -> None:
        remarks = (cell for cell in dict.fromkeys(column.cells) if _judge(fold(cell)) == flags.BAD)
        if remark := next(remarks, None):
            self.context.warn(
                f"remarks such as {remark[:60]!r} in {column.title!r} were not used; remove bad rows"
            )

    def _list_flagged_roles(self, column: TableColumn, roles: tuple[str, ...]) -> list[str]:
        """Return the roles that a column of flags is about, which its title may say."""
        wave_roles = [role for role in roles if "wind" not in role]
        if self.producer.flags and column.name == self.producer.flags.title:
            return wave_roles
        if owner := self._find_owner(column):
            is_of_time = owner is self.columns.get("time")  # then the whole record stands or falls
            return [role for role in roles if is_of_time or self.columns[role] is owner]
        subject = _FLAG_WORDS.sub(" ", column.name)
        subject = fold(
            re.sub(r"control|code|primary|data|(?<![a-z])(?:q|is)(?![a-z])", " ", subject, flags=re.I)
        )
        if named := [
            role for role in roles if normalise_name(self.columns[role].name) == normalise_name(subject)
        ]:
            return named
        other_names = {normalise_name(other.name) for other in self.table.columns if other is not column}
        if normalise_name(subject) in other_names - {"", "time"}:
            return []
        if meaning := recognise_name(subject):
            return [meaning.role] if meaning.role in roles else []
        if vocabulary.WAVE.search(subject):
            return wave_roles
        is_of_something_else = re.search(r"batt|gps|pos|sst|temp|press|depth|level|current", subject)
        return [] if is_of_something_else else list(roles)

    def _find_owner(self, column: TableColumn) -> TableColumn | None:
        """Return the column whose name starts that of these flags, as in `hs` and `hs_qc_agg`.

        Where several columns of flags have one title, each is about the column before it.
        """
        columns = self.table.columns
        if sum(other.title == column.title for other in columns) > 1:
            before = (previous for previous, other in pairwise(columns) if other is column)
            return next(before, None)
        owners = [
            other
            for other in self.table.columns
            if other is not self.columns.get("time")
            and not _FLAG_WORDS.search(other.name)
            and fold(column.name).startswith(f"{fold(other.name)} ")
            and _FLAG_WORDS.match(fold(column.name).removeprefix(f"{fold(other.name)} "))
        ]
        return max(owners, key=lambda other: len(other.name), default=None)

    def _translate(self, column: TableColumn) -> _Flags | None:
        """Return a column's flags as ours, or None, with a warning, if their meaning is not known."""
        name = normalise_name(column.name)
        cells = {cell for cell in set(column.cells) if cell.lower() not in MISSING_WORDS}
        if scheme := self._find_known_scheme(column):
            return _Flags(
                translate_flags(parse_numbers(column, self.table.line_numbers), scheme), "its producer's"
            )
        legend, place = self._find_legend(column)
        words = {cell: fold(remove_accents(cell)).removesuffix(".0") for cell in cells}
        if legend:
            flag_of_cell = {cell: legend.get(word, flags.BAD) for cell, word in words.items()}
            return _Flags(_look_up(column, flag_of_cell), f"as explained on {place}")
        if re.fullmatch(r"(hs|tp|tm|dir|wind|winddir)flag", name) and not any(map(_judge, words.values())):
            return _Flags(_parse_imos_flags(column, self.table.line_numbers), "IMOS's")
        zeros = {cell for cell, word in words.items() if not word.strip("0")}
        if re.fullmatch(r"err(or)?code", name) and zeros:
            flag_of_cell = {cell: flags.GOOD if cell in zeros else flags.BAD for cell in cells}
            return _Flags(_look_up(column, flag_of_cell), "any code but 0 is an error")
        verdict = _judge(fold(column.name))
        if verdict and cells and set(words.values()) <= {*_YES, *_NO}:
            other_verdict = flags.GOOD if verdict == flags.BAD else flags.BAD
            flag_of_cell = {cell: verdict if word in _YES else other_verdict for cell, word in words.items()}
            return _Flags(_look_up(column, flag_of_cell), "as yes or no")
        judged = {
            cell: flag
            for cell, word in words.items()
            if (flag := _judge(_VERDICT_AND_REASON.split(word)[0]) or _judge(word))
        }
        if cells and len(judged) == len(cells):
            return _Flags(_look_up(column, judged), "in words")
        is_blank_elsewhere = "" in column.cells
        if set(words.values()) not in _UNREMARKABLE_FLAGS or (cells and is_blank_elsewhere):
            self.context.warn(
                f"the flags in {column.title!r} were not used; remove the bad rows, or explain the flags "
                "above the header, as in '# flags: 1 = good, 4 = bad'"
            )
        return None

    def _find_known_scheme(self, column: TableColumn) -> FlagScheme | None:
        if self.producer.flags and column.name == self.producer.flags.title:
            return self.producer.flags.scheme
        if normalise_name(column.name) in _WAVE_FLAG_NAMES or _QARTOD_FLAG_NAME.search(column.name):
            return QARTOD
        return OCEANSITES if _OCEANSITES_FLAG_NAME.fullmatch(column.name) else None

    def _find_legend(self, column: TableColumn) -> tuple[dict[str, int], str]:
        """Return our flag for each that the title or the notes explain, and where they do."""
        other_flag_names = [
            fold(other.name)
            for other in self.table.columns
            if _FLAG_WORDS.search(other.name) and fold(other.name) not in fold(column.name)
        ]
        legend: dict[str, int] = {}
        place = ""
        is_in_legend = False
        for note in [Note(column.title, "its title"), *column.remarks, *self.notes]:
            text = fold(remove_accents(note.text))
            if _FLAG_WORDS.search(text) or note in column.remarks or text.startswith(f"{fold(column.name)}:"):
                is_in_legend = fold(column.name) in text or not any(name in text for name in other_flag_names)
            elif not _LEGEND_ENTRY.match(text):  # a legend may go on with a line for each flag
                is_in_legend = False
            for code, meaning in _LEGEND_ENTRY.findall(text) if is_in_legend else []:
                if flag := _judge(meaning):
                    legend.setdefault(code, flag)
                    place = place or note.place
        is_complete = flags.GOOD in legend.values() and len(legend) > 1
        return (legend, place) if is_complete else ({}, "")


def _holds_verdicts(column: TableColumn) -> bool:
    """Tell whether a column has only words such as `accepted` and `rejected`, whatever its title."""
    if _REMARK_NAMES.fullmatch(column.name):
        return False
    words = {fold(remove_accents(cell)) for cell in set(column.cells) if cell.lower() not in MISSING_WORDS}
    verdicts = {_VERDICT_AND_REASON.split(word)[0] for word in words}
    are_verdicts = all(len(verdict.split()) <= 2 and _judge(verdict) for verdict in verdicts)
    return are_verdicts and flags.BAD in map(_judge, verdicts)


def _judge(words: str) -> int | None:
    """Return our flag for a word such as `suspect`, or None if it passes no judgement."""
    if _UNCHECKED.search(words):
        return flags.GOOD
    if _BAD.search(words):
        return flags.BAD
    if _GOOD.search(words):
        return flags.PROBABLY_GOOD if "probably" in words else flags.GOOD
    return None


def _look_up(column: TableColumn, flag_of_cell: dict[str, int]) -> Ints:
    """Return the flag of each row. One without a flag was not evaluated, so is good."""
    return np.array([flag_of_cell.get(cell, flags.GOOD) for cell in column.cells], np.int8)


def _parse_imos_flags(column: TableColumn, line_numbers: list[int]) -> Ints:
    values = np.nan_to_num(parse_numbers(column, line_numbers), nan=flags.MISSING)
    unknown = values[~np.isin(values, flags.ALL)]
    if unknown.size:
        raise InputError(f"{column.title!r} has {unknown[0]:g}; use IMOS's flags {flags.ALL}, or remove it")
    return values.astype(np.int8)
