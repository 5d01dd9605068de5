"""One connection, with our conventions and our errors."""

import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any, BinaryIO

import psycopg2
from psycopg2 import errors
from psycopg2.extensions import connection, encrypt_password, new_type, parse_dsn, register_type
from psycopg2.extras import Json, execute_values

from swellmark.util.errors import InputError, ServiceError
from swellmark.util.hashing import hash_values

Row = dict[str, Any]

# JIT compiles the calibration expression anew for every partition, which takes longer than most queries.
_SESSION = (
    "set timezone = 'UTC'; set jit = off; set extra_float_digits = 1; set datestyle = 'ISO'; "
    "set default_transaction_isolation = 'read committed'; set cursor_tuple_fraction = 1; "
    "set tcp_keepalives_idle = 60; set tcp_keepalives_interval = 10; set tcp_keepalives_count = 6"
)
# Without these here and in the session, each end of a cut cable waits for hours, and the locks stay taken.
_KEEPALIVES = {"keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6}
# The server's troubles, which must not pass for a fault of the file that was being loaded.
_OF_THE_SERVER = (
    psycopg2.OperationalError,
    psycopg2.InterfaceError,
    errors.ReadOnlySqlTransaction,
    errors.DataCorrupted,
    errors.IndexCorrupted,
)
_BLOCK = 1 << 20
_RANGES_AS_TEXT = new_type((3904, 3906, 3908, 3910, 3912, 3926), "RANGE_AS_TEXT", lambda text, cursor: text)
_cursor_numbers = itertools.count()


def visible_sql(table: str) -> str:
    """The SQL condition for rows that stood at the load named by the parameter `as_of_load`."""
    standing = f"{table}.retired_in is null or {table}.retired_in > %(as_of_load)s"
    return f"{table}.added_in <= %(as_of_load)s and ({standing})"


def in_year_sql(year: int) -> str:
    """The SQL condition, which lets the planner read one partition."""
    return f"time >= '{year:d}-01-01Z' and time < '{year + 1:d}-01-01Z'"


def error_summary(error: psycopg2.Error) -> str:
    return error.diag.message_primary or str(error).strip().partition("\n")[0]


def _parameters(url: str) -> dict[str, str]:
    """The library's messages would quote the password, or the part of it that was taken for a host."""
    with suppress(psycopg2.ProgrammingError):
        found: dict[str, str] = parse_dsn(url)
        address = (
            found.get("host", "").partition("/")[0][1:] + found.get("port", "") + found.get("dbname", "")
        )
        if "@" not in address:
            return found
    raise InputError(
        "SWELLMARK_DATABASE_URL is not a PostgreSQL URL; write it as postgresql://user:password@host/name, "
        "with %40 for @, %2F for / and %25 for % in the password"
    )


def connect(url: str) -> connection:
    parameters = _parameters(url)
    defaults: dict[str, Any] = {"connect_timeout": 15, "application_name": "swellmark"}
    chosen: dict[str, Any] = defaults | _KEEPALIVES | parameters | {"client_encoding": "UTF8"}
    try:
        opened: connection = psycopg2.connect(**chosen)
    except psycopg2.OperationalError as error:
        raise ServiceError(
            f"cannot reach the database: {error_summary(error)}; check that the server runs, "
            "and SWELLMARK_DATABASE_URL if it is set"
        ) from None
    opened.autocommit = True
    register_type(_RANGES_AS_TEXT, opened)
    return opened


class _Sink(io.RawIOBase):
    """Gathers the single rows that psycopg2 writes into blocks."""

    def __init__(self, take: Callable[[bytes], object]) -> None:
        self._take = take

    def writable(self) -> bool:
        return True

    def write(self, block: Any) -> int:
        self._take(bytes(block))
        return len(block)


class Database:
    """Each statement commits at once, unless it is inside `transaction`."""

    def __init__(self, url: str) -> None:
        self._connection = connect(url)
        self._in_transaction = False
        self.execute(_SESSION)

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _cursor(self) -> Iterator[Any]:
        try:
            with self._connection.cursor() as cursor:
                yield cursor
        except errors.InsufficientPrivilege as error:
            raise ServiceError(
                f"the database refused: {error_summary(error)}; this needs the login of the database's owner"
            ) from error
        except psycopg2.Error as error:
            if not isinstance(error, _OF_THE_SERVER) and not self._connection.closed:
                raise
            raise ServiceError(
                f"the database failed: {error_summary(error)}; nothing half-done was kept, so mend the cause "
                "and run the command again"
            ) from error

    def execute(self, sql: str, /, **parameters: Any) -> int:
        """The number of rows affected."""
        with self._cursor() as cursor:
            cursor.execute(sql, _adapted(parameters))
            return int(cursor.rowcount)

    def rows(self, sql: str, /, **parameters: Any) -> list[Row]:
        with self._cursor() as cursor:
            cursor.execute(sql, _adapted(parameters))
            names = [column.name for column in cursor.description]
            return [dict(zip(names, row, strict=True)) for row in cursor]

    def column(self, sql: str, /, **parameters: Any) -> list[Any]:
        return [next(iter(row.values())) for row in self.rows(sql, **parameters)]

    def value(self, sql: str, /, **parameters: Any) -> Any:
        """The first value, or None."""
        return next(iter(self.column(sql, **parameters)), None)

    def stream(self, sql: str, /, **parameters: Any) -> Iterator[Row]:
        """Rows a batch at a time. Other statements may run in between."""
        name = f"stream_{next(_cursor_numbers)}"
        self.execute(f"declare {name} no scroll cursor with hold for {sql}", **parameters)
        while batch := self.rows(f"fetch 5000 from {name}"):
            yield from batch
        self.execute(f"close {name}")

    def names_and_rows(self, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        """Names and rows, for a result whose names may repeat."""
        with self._cursor() as cursor:
            cursor.execute(sql)
            return [column.name for column in cursor.description], cursor.fetchall()

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        if rows:
            names = list(rows[0])
            values = [[_adapt(row[name]) for name in names] for row in rows]
            with self._cursor() as cursor:
                execute_values(
                    cursor, f"insert into {table} ({', '.join(names)}) values %s", values, None, 1000
                )

    def copy_in(self, table: str, names: Sequence[str], data: bytes) -> None:
        with self._cursor() as cursor:
            sql = f"copy {table} ({', '.join(names)}) from stdin (format binary)"
            cursor.copy_expert(sql, io.BytesIO(data), _BLOCK)

    def copy_out(self, sql: str, take: Callable[[bytes], None], block: int, /, **parameters: Any) -> None:
        with self._cursor() as cursor, io.BufferedWriter(_Sink(take), block) as sink:
            query = cursor.mogrify(sql, _adapted(parameters)).decode()
            cursor.copy_expert(f"copy ({query}) to stdout (format binary)", sink)

    def copy_csv(self, sql: str, file: BinaryIO, /, **parameters: Any) -> None:
        with self._cursor() as cursor:
            query = cursor.mogrify(sql, _adapted(parameters)).decode()
            cursor.copy_expert(f"copy ({query}) to stdout (format csv, header)", file)

    def copy_text(self, what: str, file: IO[bytes]) -> int:
        """`what` is a table, and "to stdout" or "from stdin". Gives the number of rows."""
        with self._cursor() as cursor, io.BufferedWriter(_Sink(file.write), _BLOCK) as sink:
            cursor.copy_expert(f"copy {what}", sink if what.endswith("stdout") else file, _BLOCK)
            return int(cursor.rowcount)

    def hash_password(self, role: str, password: str) -> str:
        """So that the password itself reaches no log of the server's."""
        return str(encrypt_password(password, role, self._connection, "scram-sha-256"))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """An inner transaction is part of the outer one."""
        if self._in_transaction:
            yield
            return
        self.execute("begin")
        self._in_transaction = True
        try:
            yield
        except BaseException:
            self._quietly("rollback")
            raise
        else:
            self.execute("commit")
        finally:
            self._in_transaction = False

    def lock(self, name: str, shared: bool = False) -> None:
        """Held to the end of the transaction."""
        self.execute(f"select pg_advisory_xact_lock{self._key(name, shared)}")

    @contextmanager
    def session_lock(
        self, name: str, on_wait: Callable[[], None] = lambda: None, shared: bool = False
    ) -> Iterator[None]:
        """A lock across transactions. The server frees it if this process dies."""
        key = self._key(name, shared)
        if not self.value(f"select pg_try_advisory_lock{key}"):
            on_wait()
            self.execute(f"select pg_advisory_lock{key}")
        try:
            yield
        finally:
            self._quietly(f"select pg_advisory_unlock{key}")

    @contextmanager
    def try_session_lock(self, name: str) -> Iterator[bool]:
        """As `holding`, but gives False in place of waiting."""
        got = self.value(f"select pg_try_advisory_lock{self._key(name)}")
        try:
            yield got
        finally:
            if got:
                self._quietly(f"select pg_advisory_unlock{self._key(name)}")

    @staticmethod
    def _key(name: str, shared: bool = False) -> str:
        """The end of a lock function's name, and its argument."""
        return f"{'_shared' * shared}({int(hash_values('swellmark', name)[:15], 16)})"

    def _quietly(self, sql: str) -> None:
        """Tidying up must not hide the error that made it necessary. Closing tidies up too."""
        try:
            self.execute(sql)
        except (ServiceError, psycopg2.Error):
            self.close()


def _adapt(value: Any) -> Any:
    return Json(value) if isinstance(value, dict) else value


def _adapted(parameters: dict[str, Any]) -> dict[str, Any] | None:
    return {name: _adapt(value) for name, value in parameters.items()} or None
