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
from swellmark.util.errors import EnvironmentFault, InputError
from swellmark.util.progress import log
from swellmark.util.redaction import without_secrets

Result = TypeVar("Result")

MOST_FAULTS_IN_A_ROW = 3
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


class SourceFault(Exception):
    """Trying again will not help. Its message never holds a credential."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(without_secrets(message).split())[:_LONGEST_MESSAGE])


class Missing(SourceFault):
    """There is no such file or folder."""


class Refused(SourceFault):
    """Of a login, so nothing else will come either."""


class Forbidden(SourceFault):
    """This file or folder is closed to the login, though others may be open."""


class Passing(SourceFault):
    """Trying again may help."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class Spoilt(Passing):
    """The server answered, but the file did not pass its checks."""


def fault_of_answer(response: requests.Response, detail: str = "") -> SourceFault:
    status = response.status_code
    said = f"{response.url} answered {status} {response.reason}{f' ({detail})' if detail else ''}"
    if status in (404, 410):
        return Missing(f"{said}; check the source's settings")
    if status in (401, 403):
        remedy = "check the login, and that the account has accepted the data's terms"
        return (Refused if status == 401 else Forbidden)(f"{said}; {remedy}")
    if status in (408, 425, 429) or status >= 500:
        return Passing(said, _seconds(response.headers.get("Retry-After", "")))
    return SourceFault(f"{said}; check the source's settings")


def _seconds(retry_after: str) -> float:
    """The header holds either seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max((parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds(), 0)
    except (ValueError, TypeError):
        return 0


@contextmanager
def translating() -> Iterator[None]:
    """Each client wraps the true cause in errors of its own.

    A fault of this machine goes through as it is.
    """
    try:
        yield
    except (SourceFault, InputError, EnvironmentFault):
        raise
    except Exception as error:
        causes: list[BaseException] = [error]
        while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
            causes.append(cause)
        for one in causes:
            if isinstance(one, requests.HTTPError) and one.response is not None:
                raise fault_of_answer(one.response, str(one).partition("\n")[2]) from None
        if broken := [one for one in causes if isinstance(one, _OF_THE_NETWORK)]:
            where = getattr(getattr(broken[0], "request", None), "url", "the server")
            raise Passing(f"the connection to {where} failed ({causes[-1] or 'it was closed'})") from None
        if isinstance(error, OSError):
            raise
        raise SourceFault(f"{type(error).__name__}: {error}") from None


@dataclass
class Setbacks:
    """The faults of one visit. That of a single file or folder holds up no other."""

    settings: FetchSettings
    source: str
    failed_before: frozenset[str]
    """These do not show that the source is down, or a few that always fail would end every visit."""
    failing: set[str] = field(default_factory=set)
    faults: list[SourceFault] = field(default_factory=list)
    _in_a_row: int = 0

    @contextmanager
    def confined_to(self, key: str) -> Iterator[None]:
        """A fault goes through only if nothing else would come either."""
        try:
            yield
        except SourceFault as fault:
            if isinstance(fault, Refused) or getattr(fault, "wait_s", 0) > self.settings.longest_wait_s:
                raise
            if isinstance(fault, Passing) and not isinstance(fault, Spoilt):
                self.failing.add(key)
                self._in_a_row += key not in self.failed_before
                if self._in_a_row == MOST_FAULTS_IN_A_ROW:
                    raise
            log.warning("%s: %s", self.source, fault)
            self.faults.append(fault)
        else:
            self._in_a_row = 0


class Patience:
    """One for each source, so that all its connections wait when one is told to."""

    def __init__(self, settings: FetchSettings, source: str) -> None:
        self.settings, self._source, self._not_before = settings, source, 0.0

    def run(self, request: Callable[[], Result], once: bool = False) -> Result:
        def attempt() -> Result:
            if (left := self._not_before - time.monotonic()) > self.settings.longest_wait_s:
                raise Passing("the server has asked for a pause", left)
            time.sleep(max(left, 0))
            try:
                with translating():
                    return request()
            except Passing as fault:
                self._not_before = max(self._not_before, time.monotonic() + fault.wait_s)
                raise

        return tenacity.Retrying(
            retry=tenacity.retry_if_exception(
                lambda fault: isinstance(fault, Passing) and fault.wait_s <= self.settings.longest_wait_s
            ),
            stop=tenacity.stop_after_attempt(1 if once else self.settings.attempts),
            wait=tenacity.wait_exponential(self.settings.backoff_s, self.settings.longest_wait_s),
            before_sleep=self._say_why,
            reraise=True,
        )(attempt)

    def run_watched(self, request: Callable[[], Result], requests_in_it: int = 1) -> Result:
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
                raise Passing("the server did not answer in time") from None
            return outcome.result()

        return self.run(watched)

    def _say_why(self, state: tenacity.RetryCallState) -> None:
        log.info("%s: %s; trying again", self._source, state.outcome and state.outcome.exception())
