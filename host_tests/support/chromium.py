"""The browser that the pages are tried in."""

import contextlib
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

_BINARY = shutil.which("chromium") or shutil.which("chromium-browser")
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
needs_chromium = pytest.mark.skipif(not _BINARY, reason="Chromium is missing")


@contextlib.contextmanager
def launched(timeout_ms):
    """The timeout is that of each `expect`."""
    expect.set_options(timeout=timeout_ms)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=_BINARY, args=_OFFLINE)
