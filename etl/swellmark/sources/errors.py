"""What can go wrong at a source, and the patience to try again."""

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
from typing import TypeVar

import requests
import tenacity
import urllib3

from swellmark.config.sources import FetchSettings
from swellmark.util.errors import InputError, ServiceError
from swellmark.util.progress import log
from swellmark.util.redaction import redact_secrets

Result = TypeVar("Result")

MAX_FAULTS_IN_A_ROW = 3
_LONGEST_MESSAGE = 400
_OF_THE_NETWORK = (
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
    """Trying again will not help. Its message never holds a credential."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(redact_secrets(message).split())[:_LONGEST_MESSAGE])


class NotFoundError(SourceError):
    """There is no such file or folder."""


class AuthenticationError(SourceError):
    """Of a login, so nothing else will come either."""


class AccessDeniedError(SourceError):
    """This file or folder is closed to the login, though others may be open."""


class TransientSourceError(SourceError):
    """Trying again may help."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class CorruptDownloadError(TransientSourceError):
    """The server answered, but the file did not pass its checks."""


def error_for_response(response: requests.Response, detail: str = "") -> SourceError:
    status = response.status_code
    said = f"{response.url} answered {status} {response.reason}{f' ({detail})' if detail else ''}"
    if status in (404, 410):
        return NotFoundError(f"{said}; check the source's settings")
    if status in (401, 403):
        remedy = "check the login, and that the account has accepted the data's terms"
        return (AuthenticationError if status == 401 else AccessDeniedError)(f"{said}; {remedy}")
    if status in (408, 425, 429) or status >= 500:
        return TransientSourceError(said, _seconds(response.headers.get("Retry-After", "")))
    return SourceError(f"{said}; check the source's settings")


def _seconds(retry_after: str) -> float:
    """The header holds either seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max((parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds(), 0)
    except (ValueError, TypeError):
        return 0


@contextmanager
def translate_errors() -> Iterator[None]:
    """Each client wraps the true cause in errors of its own.

    A fault of this machine goes through as it is.
    """
    try:
        yield
    except (SourceError, InputError, ServiceError):
        raise
    except Exception as error:
        causes: list[BaseException] = [error]
        while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
            causes.append(cause)
        for one in causes:
            if isinstance(one, requests.HTTPError) and one.response is not None:
                raise error_for_response(one.response, str(one).partition("\n")[2]) from None
        if broken := [one for one in causes if isinstance(one, _OF_THE_NETWORK)]:
            where = getattr(getattr(broken[0], "request", None), "url", "the server")
            raise TransientSourceError(
                f"the connection to {where} failed ({causes[-1] or 'it was closed'})"
            ) from None
        if isinstance(error, OSError):
            raise
        raise SourceError(f"{type(error).__name__}: {error}") from None


@dataclass
class FailureTracker:
    """The faults of one visit. That of a single file or folder holds up no other."""

    settings: FetchSettings
    source: str
    previously_failing_keys: frozenset[str]
    """These do not show that the source is down, or a few that always fail would end every visit."""
    failing_keys: set[str] = field(default_factory=set)
    errors: list[SourceError] = field(default_factory=list)
    _in_a_row: int = 0

    @contextmanager
    def isolate(self, key: str) -> Iterator[None]:
        """A fault goes through only if nothing else would come either."""
        try:
            yield
        except SourceError as fault:
            if (
                isinstance(fault, AuthenticationError)
                or getattr(fault, "wait_s", 0) > self.settings.longest_wait_s
            ):
                raise
            if isinstance(fault, TransientSourceError) and not isinstance(fault, CorruptDownloadError):
                self.failing_keys.add(key)
                self._in_a_row += key not in self.previously_failing_keys
                if self._in_a_row == MAX_FAULTS_IN_A_ROW:
                    raise
            log.warning("%s: %s", self.source, fault)
            self.errors.append(fault)
        else:
            self._in_a_row = 0


class RetryPolicy:
    """One for each source, so that all its connections wait when one is told to."""

    def __init__(self, settings: FetchSettings, source: str) -> None:
        self.settings, self._source, self._not_before = settings, source, 0.0

    def run(self, request: Callable[[], Result], single_attempt: bool = False) -> Result:
        def attempt() -> Result:
            if (left := self._not_before - time.monotonic()) > self.settings.longest_wait_s:
                raise TransientSourceError("the server has asked for a pause", left)
            time.sleep(max(left, 0))
            try:
                with translate_errors():
                    return request()
            except TransientSourceError as fault:
                self._not_before = max(self._not_before, time.monotonic() + fault.wait_s)
                raise

        return tenacity.Retrying(
            retry=tenacity.retry_if_exception(
                lambda fault: (
                    isinstance(fault, TransientSourceError) and fault.wait_s <= self.settings.longest_wait_s
                )
            ),
            stop=tenacity.stop_after_attempt(1 if single_attempt else self.settings.attempts),
            wait=tenacity.wait_exponential(self.settings.backoff_s, self.settings.longest_wait_s),
            before_sleep=self._say_why,
            reraise=True,
        )(attempt)

    def run_with_timeout(self, request: Callable[[], Result], requests_in_it: int = 1) -> Result:
        """For a client that sets no time-out. A call that hangs is left behind in its thread."""

        def watched() -> Result:
            outcome: Future[Result] = Future()

            def work() -> None:
                try:
                    outcome.set_result(request())
                except Exception as error:
                    outcome.set_exception(error)

            threading.Thread(target=work, daemon=True).start()
            try:
                outcome.exception(requests_in_it * self.settings.timeout_s)
            except TimeoutError:
                raise TransientSourceError("the server did not answer in time") from None
            return outcome.result()

        return self.run(watched)

    def _say_why(self, state: tenacity.RetryCallState) -> None:
        log.info("%s: %s; trying again", self._source, state.outcome and state.outcome.exception())
