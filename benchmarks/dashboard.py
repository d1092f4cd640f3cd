"""The dashboard in Chromium: the time to a first result and to each paint, and five visitors at once."""

import os
import re
import shutil
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.jobs import Job
from benchmarks.speed import seconds
from benchmarks.tables import show
from saecore.pipeline import load_study, run
from saecore.ui.layout import PAGES, ROOT
from tests.browser.driving import Visitor, serving

REPEATS = 5
VISITORS = 5
PAINTED = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def visitor_of(browser: Browser, address: str) -> Visitor:
    return Visitor(browser.new_context(viewport={"width": 1280, "height": 720}), address)


def first_result(browser: Browser, checkout: Path) -> float:
    """`make run`, open the page, load the investment demo, click Run, and see the first boxplot."""
    command = ["make", "--silent", "run", f"ARGS=--port 0 --no-browser --workspace {checkout / 'workspace'}"]
    started = time.perf_counter()
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, cwd=checkout, stdout=subprocess.PIPE, stderr=quiet, encoding="utf-8", process_group=0
    ) as make:
        try:
            address = next(found[0] for line in make.stdout or () if (found := re.search(r"http://[\d.:]+\d", line)))
            visitor = visitor_of(browser, address).visit().click("Investment").see("B holds").click("Run")
            visitor.element("chart:by-estimator").locator("path.box").first.wait_for(state="attached")
            took = time.perf_counter() - started
            visitor.page.context.close()
            return took
        finally:
            os.killpg(make.pid, signal.SIGKILL)


def start_up(browser: Browser, folder: Path) -> None:
    subprocess.run(["git", "clone", "--quiet", ROOT, folder / "checkout"], check=True)
    rows = [
        [name, f"{first_result(browser, folder / 'checkout'):.1f}"]
        for name in ("First time, with the install", "Later")
    ]
    show("From make run to the first demo result", ["Start", "Seconds"], rows)


def uploaded(browser: Browser, address: str, study: Path) -> Visitor:
    visitor = visitor_of(browser, address).visit().upload("study", study)
    for role in ("frame", "sample", "source"):
        visitor.upload(role, study.with_name(f"{role}.csv"))
    return visitor.see("B holds")


def to_paint(visitor: Visitor, action: Callable[[], object]) -> float:
    """Until the script has run, every element is drawn, and the browser has painted."""
    return seconds(lambda: (action(), visitor.settle().page.evaluate(PAINTED)))


def change_threshold(visitor: Visitor, percent: int) -> None:
    box = visitor.element("setting:quality.good").locator("input")
    box.fill(str(percent))
    box.press("Enter")
    visitor.see(f"good below {percent}")


def clicks(visitor: Visitor) -> None:
    switches = [[to_paint(visitor, partial(visitor.open, name)) for name in PAGES] for _ in range(REPEATS + 1)]
    rows = [
        [f"Open {page.title}", f"{times[0]:.2f}", f"{statistics.median(times[1:]):.2f}"]
        for page, times in zip(PAGES.values(), zip(*switches, strict=True), strict=True)
    ]
    visitor.open("compare")
    times = [to_paint(visitor, partial(change_threshold, visitor, 10 + each)) for each in range(REPEATS + 1)]
    rows.append(["Change a threshold", f"{times[0]:.2f}", f"{statistics.median(times[1:]):.2f}"])
    show("From a click to the paint, on the standard job", ["Action", "First time, s", "Later, s"], rows)


def at_once(browser: Browser, address: str, studies: list[Path]) -> float:
    """Each visitor runs data of their own, and must get the library's numbers for them."""
    visitors = [uploaded(browser, address, study) for study in studies]
    started = time.perf_counter()
    for visitor in visitors:
        visitor.click("Run")
    for visitor in visitors:
        visitor.page.get_by_role("button", name="run.json").first.wait_for()
    took = time.perf_counter() - started
    for visitor, study in zip(visitors, studies, strict=True):
        if (
            visitor.settle().download("estimates.csv").path().read_bytes()
            != run(load_study(study)).files()["estimates.csv"]
        ):
            raise RuntimeError("A visitor's results are not those of their own data.")
        visitor.page.context.close()
    return took


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        studies = [Job(format=1).write(folder / f"job-{seed}", seed) for seed in range(1, VISITORS + 1)]
        start_up(browser, folder)
        with serving(folder, "--workspace", folder / "workspace") as address:
            visitor = uploaded(browser, address, studies[0]).run()
            clicks(visitor)
            visitor.page.context.close()
            alone, together = (at_once(browser, address, studies[:count]) for count in (1, VISITORS))
    rows = [["One", f"{alone:.1f}", "1.0"], ["Five at once", f"{together:.1f}", f"{together / alone:.1f}"]]
    show("From Run to all five estimators on the page", ["Visitors", "Seconds", "Slowdown"], rows)


if __name__ == "__main__":
    main()
