"""What can go wrong at a source, when to try again, and when to give up."""

import ftplib
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from http import HTTPStatus
from typing import TypeVar

import requests
import tenacity
import urllib3

from swellmark.config.sources import FetchSettings
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import log
from swellmark.util.redaction import redact_secrets

Result = TypeVar("Result")

MAX_FAILURES_IN_A_ROW = 3
"""When this many files fail one after another, the source itself is taken to be failing."""
_MAX_MESSAGE_LENGTH = 400
_RETRYABLE_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_EARLY, HTTPStatus.TOO_MANY_REQUESTS)
_NETWORK_ERRORS = (
    requests.RequestException,
    urllib3.exceptions.HTTPError,
    ConnectionError,
    TimeoutError,
    EOFError,
    socket.gaierror,
    ftplib.error_temp,
    ftplib.error_proto,
    ftplib.error_reply,
)


class SourceError(Exception):
    """A source failed. Unless it is a `TransientSourceError`, trying again will not help.

    Its message is one short line, and never holds a credential.
    """

    def __init__(self, message: str) -> None:
        single_line = " ".join(redact_secrets(message).split())
        super().__init__(single_line[:_MAX_MESSAGE_LENGTH])


class NotFoundError(SourceError):
    """There is no such file or folder."""


class AuthenticationError(SourceError):
    """The login is missing or was refused, so no other file will come either."""


class AccessDeniedError(SourceError):
    """This file or folder is closed to the login, though others may be open."""


class TransientSourceError(SourceError):
    """Trying again may help. `wait_s` is how long the server asked us to wait first, or 0."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class CorruptDownloadError(TransientSourceError):
    """The server answered, but the file did not pass its checks."""


def error_for_response(response: requests.Response, detail: str = "") -> SourceError:
    """Build the error for a failed HTTP response. `detail` is any further explanation by the server."""
    status = response.status_code
    answer = f"{response.url} answered {status} {response.reason}"
    if detail:
        answer += f" ({detail})"
    settings_remedy = "check the source's settings"
    login_remedy = "check the login, and that the account has accepted the data's terms"
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        return NotFoundError(f"{answer}; {settings_remedy}")
    if status == HTTPStatus.UNAUTHORIZED:
        return AuthenticationError(f"{answer}; {login_remedy}")
    if status == HTTPStatus.FORBIDDEN:
        return AccessDeniedError(f"{answer}; {login_remedy}")
    if status in _RETRYABLE_STATUSES or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return TransientSourceError(answer, _parse_retry_after(response.headers.get("Retry-After", "")))
    return SourceError(f"{answer}; {settings_remedy}")


def _parse_retry_after(header: str) -> float:
    """Return the seconds to wait. The header holds either seconds or a date; anything else gives 0."""
    if header.strip().isdecimal():
        return float(header)
    try:
        wait = parsedate_to_datetime(header) - datetime.now(UTC)
    except (ValueError, TypeError):
        return 0
    return max(wait.total_seconds(), 0)


@contextmanager
def translate_errors() -> Iterator[None]:
    """Turn the errors of clients and of the network into `SourceError`.

    Each client wraps the true cause in errors of its own, so the whole chain of causes is searched.
    A fault of this machine, such as a full disk, is raised as it is.
    """
    try:
        yield
    except (SourceError, InputError, ServiceError):
        raise
    except Exception as error:
        network_error = _translate_network_error(_list_causes(error))
        if network_error is not None:
            raise network_error from None
        if isinstance(error, OSError):
            raise
        raise SourceError(f"{type(error).__name__}: {error}") from None


def _list_causes(error: BaseException) -> list[BaseException]:
    """List an error and those behind it, with the root cause last."""
    causes: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and cause not in causes:
        causes.append(cause)
        cause = cause.__cause__ or cause.__context__
    return causes


def _translate_network_error(causes: list[BaseException]) -> SourceError | None:
    """Build our error for an HTTP status or a broken connection among the causes, if there is one."""
    for cause in causes:
        if isinstance(cause, requests.HTTPError) and cause.response is not None:
            detail = str(cause).partition("\n")[2]  # some clients add the server's reason on further lines
            return error_for_response(cause.response, detail)
    for cause in causes:
        if isinstance(cause, _NETWORK_ERRORS):
            request = getattr(cause, "request", None)
            server = getattr(request, "url", "the server")
            reason = str(causes[-1]) or "it was closed"
            return TransientSourceError(f"the connection to {server} failed ({reason})")
    return None


@dataclass
class FailureTracker:
    """The failures in one fetch of a source. That of a single file or folder holds up no other."""

    settings: FetchSettings
    source: str
    """The source's label, for the log."""
    previously_failing_keys: frozenset[str]
    """These do not count as signs that the source is down, or a few that always fail would end each fetch."""
    failing_keys: set[str] = field(default_factory=set)
    """The files and folders that could not be reached in this fetch."""
    errors: list[SourceError] = field(default_factory=list)
    _failures_in_a_row: int = 0

    @contextmanager
    def isolate(self, key: str) -> Iterator[None]:
        """Record a `SourceError` in the block as a failure of the file or folder `key`, and go on.

        It is raised only if nothing else would come either: the login was refused, the server asked for a
        long pause, or several files in a row could not be reached.
        """
        try:
            yield
        except AuthenticationError:
            raise
        except SourceError as error:
            if isinstance(error, TransientSourceError) and self._should_give_up(key, error):
                raise
            log.warning("%s: %s", self.source, error)
            self.errors.append(error)
        else:
            self._failures_in_a_row = 0

    def _should_give_up(self, key: str, error: TransientSourceError) -> bool:
        """Count a transient failure, and tell whether it ends this fetch."""
        if error.wait_s > self.settings.longest_wait_s:
            return True
        if isinstance(error, CorruptDownloadError):  # the server does answer
            return False
        self.failing_keys.add(key)
        if key not in self.previously_failing_keys:
            self._failures_in_a_row += 1
        return self._failures_in_a_row == MAX_FAILURES_IN_A_ROW


class RetryPolicy:
    """Repeats the requests that fail for a transient reason, with exponential backoff.

    Each source has one, so that all its connections wait when one of them is told to.
    """

    def __init__(self, settings: FetchSettings, source: str) -> None:
        self.settings = settings
        self._source = source
        self._paused_until = 0.0  # on the monotonic clock

    def run(self, request: Callable[[], Result], single_attempt: bool = False) -> Result:
        """Call `request` until it succeeds, or raise its last failure as a `SourceError`."""
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(self._is_worth_retrying),
            stop=tenacity.stop_after_attempt(1 if single_attempt else self.settings.attempts),
            wait=tenacity.wait_exponential(self.settings.backoff_s, self.settings.longest_wait_s),
            before_sleep=self._log_retry,
            reraise=True,
        )
        return retrying(lambda: self._attempt(request))

    def run_with_timeout(self, request: Callable[[], Result], request_count: int = 1) -> Result:
        """Do as `run`, for a client that sets no time-out of its own.

        Each attempt may take `request_count` times the time-out, for a call that makes several requests.
        """
        timeout_s = request_count * self.settings.timeout_s
        return self.run(partial(_call_with_timeout, request, timeout_s))

    def _attempt(self, request: Callable[[], Result]) -> Result:
        """Wait out any pause that the server has asked for, and call `request` once."""
        pause_s = self._paused_until - time.monotonic()
        if pause_s > self.settings.longest_wait_s:
            raise TransientSourceError("the server has asked for a pause", pause_s)
        time.sleep(max(pause_s, 0))
        try:
            with translate_errors():
                return request()
        except TransientSourceError as error:
            self._paused_until = max(self._paused_until, time.monotonic() + error.wait_s)
            raise

    def _is_worth_retrying(self, error: BaseException) -> bool:
        return isinstance(error, TransientSourceError) and error.wait_s <= self.settings.longest_wait_s

    def _log_retry(self, state: tenacity.RetryCallState) -> None:
        error = state.outcome.exception() if state.outcome else None
        log.info("%s: %s; trying again", self._source, error)


def _call_with_timeout(request: Callable[[], Result], timeout_s: float) -> Result:
    """Call `request` in a thread. A call that hangs is left behind there, as no thread can be stopped."""
    outcome: Future[Result] = Future()

    def call() -> None:
        try:
            outcome.set_result(request())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    try:
        outcome.exception(timeout_s)  # unlike `result`, this does not raise the call's own TimeoutError
    except TimeoutError:
        raise TransientSourceError("the server did not answer in time") from None
    return outcome.result()
