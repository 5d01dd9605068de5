from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite

# IMOS gives backscatter in dB, which UDUNITS does not know.
FORCED_BY_IMOS = '"dB" are not recognized by UDUNITS'


def cf_errors(path):
    """Return the high-priority messages of the IOOS checker for CF 1.6."""
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as data:
        results, crashes = suite.run_all(data, ["cf:1.6"])["cf:1.6"]
    assert not crashes
    checks = [result for result in results if result.weight == BaseCheck.HIGH]
    assert checks, "the checker ran no check"
    return [message for check in checks for message in check.msgs if FORCED_BY_IMOS not in message]
