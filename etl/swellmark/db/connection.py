"""A connection to PostgreSQL, with swellmark's session settings, locks and errors."""

import io
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO, Any, BinaryIO
from weakref import WeakSet

import psycopg2
from psycopg2 import errors
from psycopg2.extensions import connection, encrypt_password, new_type, parse_dsn, register_type
from psycopg2.extras import Json, execute_values

from swellmark.util.errors import InputError, ServiceError
from swellmark.util.hashing import hash_values

Row = dict[str, Any]
"""A row of a table or of a query's result, by column name."""

# JIT compiles the calibration expression anew for every partition, which takes longer than most queries.
_SESSION_SETTINGS = (
    "set timezone = 'UTC'; set jit = off; set extra_float_digits = 1; set datestyle = 'ISO'; "
    "set default_transaction_isolation = 'read committed'; set cursor_tuple_fraction = 1; "
    "set tcp_keepalives_idle = 60; set tcp_keepalives_interval = 10; set tcp_keepalives_count = 6"
)
# Without keepalives here and in the session, both ends of a broken link wait for hours and keep their locks.
_KEEPALIVES = {"keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6}
# Failures of the server itself, which must not be blamed on the file that was being loaded.
_SERVER_ERRORS = (
    psycopg2.OperationalError,
    psycopg2.InterfaceError,
    errors.ReadOnlySqlTransaction,
    errors.DataCorrupted,
    errors.IndexCorrupted,
)
_COPY_BLOCK_BYTES = 1 << 20
_ROWS_PER_INSERT = 1000
_ROWS_PER_FETCH = 5000
_RANGE_TYPE_OIDS = (3904, 3906, 3908, 3910, 3912, 3926)
_RANGES_AS_TEXT = new_type(_RANGE_TYPE_OIDS, "RANGE_AS_TEXT", lambda text, cursor: text)
_cursor_numbers = itertools.count()
_connections: WeakSet[connection] = WeakSet()


def visible_sql(table: str) -> str:
    """Return the SQL condition for the rows of `table` that are seen as of a load.

    Those are the rows that had been added, and not yet retired, when that load ended (see
    `records/input_files.py`). The query must have the parameter `as_of_load`.
    """
    not_yet_retired = f"{table}.retired_in is null or {table}.retired_in > %(as_of_load)s"
    return f"{table}.added_in <= %(as_of_load)s and ({not_yet_retired})"


def in_year_sql(year: int) -> str:
    """Return the SQL condition for times in a year. Its literal bounds let the planner read one partition."""
    return f"time >= '{year:d}-01-01Z' and time < '{year + 1:d}-01-01Z'"


def error_summary(error: psycopg2.Error) -> str:
    """Return the error's main message, without its details and context."""
    return error.diag.message_primary or str(error).strip().partition("\n")[0]


def _parse_url(url: str) -> dict[str, str]:
    """Return a URL's connection parameters, or raise an error that does not quote the password.

    libpq's own messages would quote the password, or the part of it that was taken for a host.
    """
    with suppress(psycopg2.ProgrammingError):
        parameters: dict[str, str] = parse_dsn(url)
        # An unescaped @ or / in the password leaves an @ in the host, the port or the name. A socket's
        # folder may hold one, though, and an abstract socket's name starts with one.
        host_name = parameters.get("host", "").partition("/")[0][1:]
        if "@" not in host_name + parameters.get("port", "") + parameters.get("dbname", ""):
            return parameters
    raise InputError(
        "SWELLMARK_DATABASE_URL is not a PostgreSQL URL; write it as postgresql://user:password@host/name, "
        "with %40 for @, %2F for / and %25 for % in the password"
    )


def connect(url: str) -> connection:
    """Open a psycopg2 connection that commits each statement at once, and returns ranges as text."""
    defaults: dict[str, Any] = {"connect_timeout": 15, "application_name": "swellmark"}
    parameters: dict[str, Any] = defaults | _KEEPALIVES | _parse_url(url) | {"client_encoding": "UTF8"}
    try:
        new_connection: connection = psycopg2.connect(**parameters)
    except psycopg2.OperationalError as error:
        raise ServiceError(
            f"cannot reach the database: {error_summary(error)}; check that the server runs, "
            "and SWELLMARK_DATABASE_URL if it is set"
        ) from None
    new_connection.autocommit = True
    register_type(_RANGES_AS_TEXT, new_connection)
    _connections.add(new_connection)
    return new_connection


def disown_inherited_connections() -> None:
    """In a forked process, let go of the parent's connections without ending their sessions.

    The server frees a killed parent's locks only once no process has its socket open.
    """
    with open(os.devnull, "rb") as nowhere:  # noqa: PTH123
        for inherited in _connections:
            if not inherited.closed:
                os.dup2(nowhere.fileno(), inherited.fileno())


class _CallbackFile(io.RawIOBase):
    """A file that passes whatever is written to it to a function.

    psycopg2 writes a COPY one row at a time, so a `BufferedWriter` around this gathers the rows into blocks.
    """

    def __init__(self, on_block: Callable[[bytes], object]) -> None:
        self._on_block = on_block

    def writable(self) -> bool:
        return True

    def write(self, block: Any) -> int:
        self._on_block(bytes(block))
        return len(block)


class Database:
    """One connection to the database. Each statement commits at once, unless it is inside `transaction`.

    SQL names its parameters as `%(name)s`, and they are passed by keyword. A dictionary is sent as JSON.
    """

    def __init__(self, url: str) -> None:
        self._connection = connect(url)
        self._in_transaction = False
        self._background_copy: Future[None] | None = None
        self.execute(_SESSION_SETTINGS)

    def close(self) -> None:
        """Close the connection, which also frees its locks."""
        self._connection.close()

    @contextmanager
    def _cursor(self) -> Iterator[Any]:
        """Yield a cursor, once any COPY in the background has ended."""
        if self._background_copy:
            self._background_copy.result()
        with self._open_cursor() as cursor:
            yield cursor

    @contextmanager
    def _open_cursor(self) -> Iterator[Any]:
        """Yield a cursor. A refusal or a failure of the server becomes a ServiceError; other errors pass."""
        try:
            with self._connection.cursor() as cursor:
                yield cursor
        except errors.InsufficientPrivilege as error:
            raise ServiceError(
                f"the database refused: {error_summary(error)}; this needs the login of the database's owner"
            ) from error
        except psycopg2.Error as error:
            if not isinstance(error, _SERVER_ERRORS) and not self._connection.closed:
                raise
            raise ServiceError(
                f"the database failed: {error_summary(error)}; nothing half-done was kept, so mend the cause "
                "and run the command again"
            ) from error

    def execute(self, sql: str, /, **parameters: Any) -> int:
        """Run one or more statements, and return the number of rows that the last one affected."""
        with self._cursor() as cursor:
            cursor.execute(sql, _adapt_parameters(parameters))
            return int(cursor.rowcount)

    def rows(self, sql: str, /, **parameters: Any) -> list[Row]:
        """Run a query and return all its rows."""
        with self._cursor() as cursor:
            cursor.execute(sql, _adapt_parameters(parameters))
            names = [column.name for column in cursor.description]
            return [dict(zip(names, row, strict=True)) for row in cursor]

    def column(self, sql: str, /, **parameters: Any) -> list[Any]:
        """Run a query and return the values of its first column."""
        return [next(iter(row.values())) for row in self.rows(sql, **parameters)]

    def value(self, sql: str, /, **parameters: Any) -> Any:
        """Run a query and return the first value of its first row, or None if it has no rows."""
        return next(iter(self.column(sql, **parameters)), None)

    def stream(self, sql: str, /, **parameters: Any) -> Iterator[Row]:
        """Yield a query's rows, fetching a batch at a time. Other statements may run in between."""
        name = f"stream_{next(_cursor_numbers)}"
        self.execute(f"declare {name} no scroll cursor with hold for {sql}", **parameters)
        while batch := self.rows(f"fetch {_ROWS_PER_FETCH} from {name}"):
            yield from batch
        self.execute(f"close {name}")

    def names_and_rows(self, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        """Run a query whose column names may repeat, and return the names and the rows as tuples."""
        with self._cursor() as cursor:
            cursor.execute(sql)
            return [column.name for column in cursor.description], cursor.fetchall()

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        """Insert rows that all have the same keys. For large arrays, use `binary_copy`."""
        if not rows:
            return
        names = list(rows[0])
        values = [[_adapt_value(row[name]) for name in names] for row in rows]
        sql = f"insert into {table} ({', '.join(names)}) values %s"
        with self._cursor() as cursor:
            execute_values(cursor, sql, values, page_size=_ROWS_PER_INSERT)

    def copy_in(self, table: str, names: Sequence[str], data: bytes) -> None:
        """Load data in the binary COPY format into the named columns of a table."""
        with self._cursor() as cursor:
            cursor.copy_expert(_copy_in_sql(table, names), io.BytesIO(data), _COPY_BLOCK_BYTES)

    @contextmanager
    def copying_in(self, table: str, names: Sequence[str], data: bytes) -> Iterator[None]:
        """Do `copy_in` in the background while the block runs. A statement in the block waits for it."""

        def copy() -> None:
            with self._open_cursor() as cursor:
                # In one block, as this thread would wait for the interpreter before each.
                cursor.copy_expert(_copy_in_sql(table, names), io.BytesIO(data), len(data))

        try:
            with ThreadPoolExecutor(1) as thread:
                self._background_copy = thread.submit(copy)
                yield
                self._background_copy.result()
        finally:
            self._background_copy = None

    def copy_out(
        self, sql: str, on_block: Callable[[bytes], None], block_bytes: int, /, **parameters: Any
    ) -> None:
        """Pass a query's result, in the binary COPY format, to `on_block` a block at a time."""
        with self._cursor() as cursor, io.BufferedWriter(_CallbackFile(on_block), block_bytes) as output:
            query = cursor.mogrify(sql, _adapt_parameters(parameters)).decode()
            cursor.copy_expert(f"copy ({query}) to stdout (format binary)", output)

    def copy_csv(self, sql: str, file: BinaryIO, /, **parameters: Any) -> None:
        """Write a query's result to a file as CSV, with a header."""
        with self._cursor() as cursor:
            query = cursor.mogrify(sql, _adapt_parameters(parameters)).decode()
            cursor.copy_expert(f"copy ({query}) to stdout (format csv, header)", file)

    def copy_text(self, table_and_direction: str, file: IO[bytes]) -> int:
        """Copy a table to or from a file in COPY's text format, and return the number of rows.

        `table_and_direction` is a table followed by "to stdout" or "from stdin".
        """
        with (
            self._cursor() as cursor,
            io.BufferedWriter(_CallbackFile(file.write), _COPY_BLOCK_BYTES) as output,
        ):
            stream = output if table_and_direction.endswith("stdout") else file
            cursor.copy_expert(f"copy {table_and_direction}", stream, _COPY_BLOCK_BYTES)
            return int(cursor.rowcount)

    def hash_password(self, role: str, password: str) -> str:
        """Hash a role's password on this side, so that the password itself cannot reach the server's log."""
        return str(encrypt_password(password, role, self._connection, "scram-sha-256"))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Run the block in one transaction. A block inside another is simply part of the outer one."""
        if self._in_transaction:
            yield
            return
        self.execute("begin")
        self._in_transaction = True
        try:
            yield
        except BaseException:
            self._clean_up("rollback")
            raise
        else:
            self.execute("commit")
        finally:
            self._in_transaction = False

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Run the block in one transaction, and undo all that it did."""
        with self.transaction():
            yield
            self.execute("rollback and chain")

    def lock(self, name: str, shared: bool = False) -> None:
        """Wait for the named advisory lock, and hold it to the end of the transaction."""
        self.execute(_lock_sql("pg_advisory_xact_lock", name, shared))

    @contextmanager
    def session_lock(
        self, name: str, on_wait: Callable[[], None] = lambda: None, shared: bool = False
    ) -> Iterator[None]:
        """Hold the named advisory lock for the block, across transactions.

        If the lock is taken, call `on_wait` and then wait for it. The server frees it if this process dies.
        """
        if not self.value(_lock_sql("pg_try_advisory_lock", name, shared)):
            on_wait()
            self.execute(_lock_sql("pg_advisory_lock", name, shared))
        try:
            yield
        finally:
            self._clean_up(_lock_sql("pg_advisory_unlock", name, shared))

    @contextmanager
    def try_session_lock(self, name: str) -> Iterator[bool]:
        """Hold the named advisory lock for the block if it is free, and yield whether it was."""
        is_acquired = self.value(_lock_sql("pg_try_advisory_lock", name))
        try:
            yield is_acquired
        finally:
            if is_acquired:
                self._clean_up(_lock_sql("pg_advisory_unlock", name))

    def _clean_up(self, sql: str) -> None:
        """Roll back or unlock, without hiding the error that made it necessary.

        If that fails, close the connection, which has the same effect.
        """
        try:
            self.execute(sql)
        except (ServiceError, psycopg2.Error):
            self.close()


def _copy_in_sql(table: str, names: Sequence[str]) -> str:
    return f"copy {table} ({', '.join(names)}) from stdin (format binary)"


def _lock_sql(function: str, name: str, shared: bool = False) -> str:
    """Return a call of one of PostgreSQL's advisory lock functions, for the lock of this name."""
    key = int(hash_values("swellmark", name)[:15], 16)  # 60 bits, which fit a bigint
    suffix = "_shared" if shared else ""
    return f"select {function}{suffix}({key})"


def _adapt_value(value: Any) -> Any:
    return Json(value) if isinstance(value, dict) else value


def _adapt_parameters(parameters: dict[str, Any]) -> dict[str, Any] | None:
    """Return None if there are no parameters, so that psycopg2 leaves any % in the SQL alone."""
    return {name: _adapt_value(value) for name, value in parameters.items()} or None
