import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.events import as_lines
from tests.web.page.rig import HOSTILE, LOG, served

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_QUIET.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost")
_UNUSED = (
    # Chromium would draw its own address bar for each context.
    "WebUIOmniboxPopup WebUIOmniboxAimPopup WebUIOmniboxFullPopup InitialWebUI WebUIReloadButton "
    "SpareRendererForSitePerProcess PreloadTopChromeWebUI "
    # This list replaces Playwright's, which turns these off.
    "AimEnabled AvoidCorsURLLoaderRestartOnRedirect AvoidUnnecessaryBeforeUnloadCheckSync "
    "DestroyProfileOnBrowserClose HttpsFirstBalancedModeAutoEnable HttpsUpgrades LensOverlay MediaRouter "
    "NetworkTimeServiceQuerying OptimizationHints PaintHolding PreconnectToSearch "
    "ThirdPartyStoragePartitioning Translate"
)
_PATIENCE_MS = 20_000


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright runs, no other test could call asyncio.run."""
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("needs chromium on PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=[*_QUIET, f"--disable-features={','.join(_UNUSED.split())}"]
        )


@pytest.fixture
def page(browser):
    """Far from New York. A console error fails the test, unless it has a word of `page.expected` in it."""
    with browser.new_context(viewport={"width": 1366, "height": 768}, timezone_id="Asia/Tokyo") as context:
        page, errors = context.new_page(), []
        page.expected = []
        page.set_default_timeout(_PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page
    assert [error for error in errors if not any(word in error for word in page.expected)] == []


@pytest.fixture(scope="session")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "log.jsonl"
    path.write_bytes(as_lines([*LOG, HOSTILE[0].encode(), b"\xff not text"]))
    return path


@pytest.fixture(scope="session")
def replay(log):
    with served(log.parent, "--log", log) as url:
        yield url
