from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite

# IMOS gives backscatter in dB, which UDUNITS does not know.
FORCED_BY_IMOS = '"dB" are not recognized by UDUNITS'


def cf_errors(path):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as data:
        results, crashes = suite.run_all(data, ["cf:1.6"])["cf:1.6"]
    assert not crashes
    errors = [one for one in results if one.weight == BaseCheck.HIGH]
    assert errors, "the checker ran no check"
    return [message for one in errors for message in one.msgs if FORCED_BY_IMOS not in message]
