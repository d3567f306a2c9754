"""Skips a test that needs what is not installed. Under .ci/run, that fails it instead."""

import importlib.util
import os

import pytest


def need(found, what):
    if found:
        return
    if os.environ.get("ECHOCANCEL_REQUIRE_ALL"):
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}", allow_module_level=True)


def need_modules(*names):
    for name in names:
        try:
            found = importlib.util.find_spec(name)
        except ModuleNotFoundError:
            found = None
        need(found, f"the module {name}")
