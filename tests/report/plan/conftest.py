"""A town small enough to work out by hand, and a browser that no request can leave."""

import shutil

import numpy as np
import pytest

import sdu_opt
from sdu_opt.model.geography import distances


@pytest.fixture(scope="session")
def town():
    """At latitude 60, where a degree east is 55.6 km. ``east`` has three cells of mean workload 4,
    5 and 6 on a capacity of 12. Each cell's workload is 1 lower before noon, and 1 higher after."""
    cells = [(10.0, 60.0), (10.02, 60.03), (10.2, 60.0), (10.22, 60.04), (10.27, 60.01)]
    sites = [(10.04, 60.01), (10.24, 60.02), (10.12, 60.05)]
    km = distances(np.array(cells), np.array(sites), geographic=True)
    hours = np.datetime64("2024-03-04T00:00") + np.arange(120) * np.timedelta64(1, "h")
    return sdu_opt.Instance(
        np.array([[2], [3], [4], [5], [6]]) + np.where(np.arange(120) % 24 < 12, -1, 1),
        [100, 12, 50],
        km / km.max(),
        k=2,
        cells=["a", "b", "c", "d", "e"],
        sites=["west", "east", "north"],
        periods=hours.astype(str).tolist(),
        cell_positions=cells,
        site_positions=sites,
        geographic=True,
        cost_scale=km.max(),
        cost_unit="km",
        workload_unit="GB",
    )


@pytest.fixture(scope="session")
def plan():
    return [0, 1], [0, 0, 1, 1, 1]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on the PATH")
    # No name resolves, so that even a request that the tests fail to intercept stays here.
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND", "--enable-unsafe-swiftshader"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def show(browser, tmp_path):
    """Open a plan's report. The test fails on any request, dialog, or error in the console."""
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(90_000)
    faults = []

    def refuse(route):
        faults.append(f"request for {route.request.url}")
        route.abort()

    context.route(lambda url: not url.endswith("/report.html"), refuse)
    context.on("console", lambda line: faults.append(line.text) if line.type == "error" else None)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page = context.new_page()

    def opened(instance, plan):
        report = sdu_opt.write_report(sdu_opt.evaluate(instance, plan), instance, tmp_path)
        page.goto(report.as_uri())
        return page

    opened.faults = faults
    yield opened
    context.close()
    assert not faults
