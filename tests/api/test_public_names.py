import doctest
import inspect
import subprocess
import sys

import pytest

import swellmark


def test_dir_lists_the_public_names_and_no_others():
    assert [name for name in dir(swellmark) if not name.startswith("__")] == sorted(swellmark.__all__)


def test_listing_the_names_and_catching_errors_import_no_slow_library():
    code = "import sys, swellmark; dir(swellmark); swellmark.InputError; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'climate'"):
        _ = swellmark.climate


@pytest.mark.parametrize(
    "name", ["fit", "assess", "load_fit", "calibrate_climate", "Correction.apply", "Correction.save"]
)
def test_each_parameter_is_documented(name):
    owner = swellmark.Correction if "." in name else swellmark
    function = getattr(owner, name.removeprefix("Correction."))
    headings = [line.partition(" : ")[0] for line in inspect.getdoc(function).splitlines() if " : " in line]
    documented = ", ".join(headings).split(", ")
    assert documented == [name for name in inspect.signature(function).parameters if name != "self"]


def test_the_example_of_fit_gives_what_it_shows():
    (example,) = doctest.DocTestFinder().find(swellmark.fit, globs={})
    results = doctest.DocTestRunner().run(example)
    assert results.attempted > 0
    assert results.failed == 0
