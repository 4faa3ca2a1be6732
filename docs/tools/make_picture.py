"""Take the README's picture: the report on a synthetic city. Needs Playwright and chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import sdu_opt

city = sdu_opt.generate(3000, grid=12, k=14, scenarios=14 * 24, seed=5)
city = city.replace(name="a synthetic city", weights="workload", overflow_cost=30)
result = sdu_opt.solve(city, time_limit=10)
with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1280, "height": 860})
    page.goto(sdu_opt.write_report(result, city, folder).as_uri())
    map_area = page.locator(".explorer").bounding_box()
    top = {"x": 0, "y": 0, "width": 1280, "height": map_area["y"] + map_area["height"] + 8}
    page.screenshot(path=Path(__file__).with_name("city.png"), clip=top, full_page=True)
