"""The account of one file: all that it says, and the convention that was used for each variable."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from swellmark.config.read_options import ReadOptions
from swellmark.readers.conventions.time_units import is_time_unit, parse_time_units
from swellmark.readers.conventions.variable_names import look_up_unit_factor, suggest_units
from swellmark.readers.statements.statement import Statement, Topic, Weight
from swellmark.util.errors import InputError
from swellmark.util.timezones import find_timezone

Source = Literal["file", "option", "assumption"]


class UnsettledError(InputError):
    """A file's statements on a topic are not understood, or conflict."""


@dataclass(frozen=True)
class Convention:
    """How one variable was read as regards one topic. The fields are keys of `inspect --json`."""

    topic: str
    variable: str | None
    value: str
    source: Source
    words: str | None = None
    """The file's words and their place, the option, or the reason for the assumption."""


class Note(NamedTuple):
    """A line of free text, and where it stands."""

    text: str
    place: str


class Remark(NamedTuple):
    """A note, and the variable whose title, legend or attribute it is, if any."""

    text: str
    place: str
    role: str | None = None


class Remedy(NamedTuple):
    """The option that settles a topic."""

    flag: str
    given: str | None
    """Its value, if the user gave it."""
    advice: str
    prefix: str = ""
    """What stands before the value, as in `hs=`."""


@dataclass
class Account:
    """What one file says, and what was made of it. Readers add statements, and then resolve each topic."""

    statements: list[Statement] = field(default_factory=list)
    conventions: dict[tuple[Topic, str | None], Convention] = field(default_factory=dict)
    """By topic and variable."""
    unread: list[str] = field(default_factory=list)
    """The columns or variables that were not read."""
    remarks: list[Remark] = field(default_factory=list)
    """The file's free text, understood or not, less the legends of what is not read."""
    other_notes: list[Note] = field(default_factory=list)
    """Text from outside a table, such as a workbook's other sheets, for the table's reader to interpret."""

    def add(self, statements: Iterable[Statement]) -> None:
        """Take more statements into account."""
        self.statements.extend(statements)

    def find(self, topic: Topic, role: str) -> list[Statement]:
        """Return the statements on a topic about one variable, the weightiest first."""
        found = [
            statement for statement in self.statements if statement.topic == topic and statement.role == role
        ]
        return sorted(found, key=lambda statement: -statement.weight)

    def record(
        self, topic: Topic, role: str | None, value: str, source: Source, words: str | None = None
    ) -> None:
        """Note a convention that was used, for `inspect` to show."""
        self.conventions[topic, role] = Convention(topic.value, role, value, source, words)

    def resolve(
        self, topic: Topic, role: str, assumed: str, options: ReadOptions, warn: Callable[[str], None]
    ) -> str:
        """Return the convention of one variable: from its option, or else the file, or else `assumed`.

        Raise `UnsettledError` if no option is given, and the file is not understood or contradicts itself.
        """
        statements = self.find(topic, role)
        binding = [statement for statement in statements if statement.weight > Weight.HINT]
        remedy = find_remedy(topic, role, options)
        if remedy.given is not None:
            option = f"{remedy.flag} {remedy.prefix}{remedy.given}"
            for statement in binding:
                if not agrees(statement, remedy.given):
                    warn(f"{option} overrides the file's {statement.meaning or 'words'}: {statement.quote()}")
                    break
            self.record(topic, role, remedy.given, "option", option)
            return remedy.given

        deciding = _find_deciding_statement(binding, remedy.advice) if binding else None
        value = deciding.meaning if deciding and deciding.meaning else assumed
        for statement in statements:
            if (deciding is None or _casts_doubt(statement)) and not agrees(statement, value):
                warn(
                    f"{name_subject(topic, role)} is taken as {value or 'unknown'}, though it says "
                    f"{statement.quote()}; if that is wrong, {remedy.advice}"
                )
                break
        if deciding:
            self.record(topic, role, value, "file", deciding.quote())
        elif value:
            self.record(topic, role, value, "assumption")
        return value

    def list_missing_values(self, role: str, options: ReadOptions) -> list[float]:
        """Return the numbers that stand for missing in a variable: the file's, and those of the option."""
        statements = [statement for statement in self.find(Topic.MISSING, role) if statement.meaning]
        codes = [float(statement.meaning or "") for statement in statements] + options.missing_values
        listed = ", ".join(dict.fromkeys(f"{code:g}" for code in codes))
        if options.missing_values:
            self.record(Topic.MISSING, role, listed, "option", "--missing-value")
        elif statements:
            self.record(Topic.MISSING, role, listed, "file", statements[0].quote())
        return codes


def _find_deciding_statement(statements: list[Statement], advice: str) -> Statement:
    """Return the first of these statements, which are in order of weight, if all that count agree with it."""
    first = statements[0]
    least_weight = min(first.weight, Weight.NAMED)
    counted = [statement for statement in statements if statement.weight >= least_weight]
    if first.weight == Weight.ATTACHED and first.meaning and first.topic != Topic.ZONE:
        # An obscure remark does not undo a plain title. `Times are local`, though, is plainly not UTC.
        counted = [other for other in counted if other.meaning or other.weight == Weight.ATTACHED]
    subject = name_subject(first.topic, first.role)
    for statement in counted:
        if statement.meaning is None:
            raise UnsettledError(f"it says {statement.quote()}, which leaves {subject} unknown; {advice}")
    for statement in counted:
        if not agrees(statement, first.meaning or ""):
            raise UnsettledError(
                f"it says both {first.quote()} and {statement.quote()}, which conflict on {subject}; {advice}"
            )
    return first


def name_subject(topic: Topic, role: str) -> str:
    """Return what a convention is about, for a message, as in `the unit of hs`."""
    return f"the {topic}" if role == "time" else f"the {topic} of {role}"


def _casts_doubt(statement: Statement) -> bool:
    """Tell whether a statement that has given way to a weightier one is still worth a warning."""
    if statement.weight == Weight.GENERAL:
        # The site's zone need not be the clock's, nor the anemometer's height that of the wind as given.
        return statement.topic in (Topic.UNIT, Topic.DIRECTION)
    return statement.weight > Weight.GENERAL


def agrees(statement: Statement, value: str) -> bool:
    """Tell whether a statement means this value, however either is spelt."""
    if statement.meaning is None or not value:
        return False
    topic, role = statement.topic, statement.role
    return _standardise(topic, role, statement.meaning) == _standardise(topic, role, value)


def _standardise(topic: Topic, role: str, value: str) -> Hashable:
    match topic:
        case Topic.ZONE:
            return find_timezone(value)
        case Topic.EPOCH if is_time_unit(value):
            time_units = parse_time_units(value)
            return time_units.step_microseconds, time_units.origin
        case Topic.UNIT:
            return look_up_unit_factor(role, value)
        case Topic.HEIGHT:
            return round(float(value), 1)
    return value


def find_remedy(topic: Topic, role: str, options: ReadOptions) -> Remedy:
    """Return the option that settles a topic for a variable."""
    match topic:
        case Topic.ZONE:
            advice = "pass --timezone with the offset or the zone, as in UTC+10 or Europe/Madrid"
            return Remedy("--timezone", options.timezone, advice)
        case Topic.EPOCH:
            advice = "pass --time-units excel, matlab, unix or a unit such as 'hours since 1950-01-01'"
            return Remedy("--time-units", options.time_units, advice)
        case Topic.UNIT:
            advice = f"pass --unit {role}={suggest_units(role)}"
            return Remedy("--unit", options.units.get(role), advice, prefix=f"{role}=")
        case Topic.DIRECTION if role == "dir":
            return Remedy("--directions", options.directions, "pass --directions from, to or cartesian")
        case Topic.HEIGHT:
            height = options.anemometer_height
            given = None if height is None else f"{height:g}"
            return Remedy("--anemometer-height", given, "pass --anemometer-height in metres")
    return Remedy("", None, "correct the file")
