"""What `help()` says of each public name is complete and true."""

import ast
import doctest
import inspect
import re

import pytest
from matplotlib import pyplot
from numpydoc.docscrape import NumpyDocString

import hedgesweep as hs

PUBLIC = [name for name in hs.__all__ if callable(getattr(hs, name))]
RESULTS = ("Recording", "Solution")  # which nobody constructs
CALLED = [name for name in PUBLIC if name not in (*RESULTS, "Status") and not re.search("Error|Warning", name)]


def documented(name, section):
    """The kind of each parameter or attribute, by name."""
    entries = NumpyDocString(inspect.getdoc(getattr(hs, name)))[section]
    assert all(entry.desc for entry in entries)
    return {each.lstrip("*"): entry.type for entry in entries for each in entry.name.split(", ")}


@pytest.mark.parametrize("name", CALLED)
def test_every_parameter_is_described_with_its_default(name):
    kinds, signature = documented(name, "Parameters"), inspect.signature(getattr(hs, name))
    assert list(kinds) == list(signature.parameters)
    for parameter in signature.parameters.values():
        if parameter.default is parameter.empty:
            assert not re.search("default|optional", kinds[parameter.name])
        elif parameter.default is None:
            assert kinds[parameter.name].endswith(", optional")
        else:
            assert ast.literal_eval(kinds[parameter.name].partition(", default ")[2]) == parameter.default
    assert bool(documented(name, "Returns")) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", RESULTS)
def test_every_field_of_a_result_is_described(name):
    assert list(documented(name, "Attributes")) == list(getattr(hs, name).__annotations__)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_prints_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(hs, name)), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    pyplot.close("all")
    assert attempted > 1 and not failed
