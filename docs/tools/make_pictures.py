"""Draw the README's pictures. That of the report needs Playwright and chromium."""

import shutil
import tempfile
from pathlib import Path

import sdu_opt

DOCS = Path(__file__).resolve().parents[1]


def convergence(folder: str) -> None:
    study = sdu_opt.run_study(DOCS.parent / "heuristics/your_own/first.toml", folder, workers=2)
    figure = sdu_opt.plot_convergence(study).figure
    figure.set_size_inches(6.4, 3.2)
    figure.savefig(DOCS / "convergence.png", dpi=110, bbox_inches="tight")


def report(folder: str) -> None:
    from playwright.sync_api import sync_playwright

    city = sdu_opt.generate(3000, grid=12, k=14, scenarios=14 * 24, seed=5)
    city = city.replace(name="a synthetic city", weights="workload", overflow_cost=30)
    result = sdu_opt.solve(city, time_limit=10)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 860})
        page.goto(sdu_opt.write_report(result, city, folder).as_uri())
        map_area = page.locator(".explorer").bounding_box()
        top = {"x": 0, "y": 0, "width": 1280, "height": map_area["y"] + map_area["height"] + 8}
        page.screenshot(path=DOCS / "city.png", clip=top, full_page=True)


if __name__ == "__main__":
    for draw in (convergence, report):
        with tempfile.TemporaryDirectory() as scratch:
            draw(scratch)
