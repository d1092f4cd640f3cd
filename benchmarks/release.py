"""This checkout beside the last release, on that release's turnover demo, which is of format 1.

Usage: python -m benchmarks.release [REPEATS]

The two take turns, in the same environment, and every figure comes from a new process.
"""

import compileall
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil
from playwright.sync_api import Browser, sync_playwright

from benchmarks.dashboard import PAINTED, visitor_of
from benchmarks.tables import judged, show
from saecore.ui.layout import ROOT
from tests.browser.driving import serving

RELEASE = "4e8bf6c"
REPEATS = 3
RUN = "From Run to the last estimator on the page"
WHAT_IF = "From a what-if's change to its first answer"
REPORT = "`saecore report`"
TARGETS = {RUN: 0.6, REPORT: 0.6, WHAT_IF: 1.0}
"""The largest share of the release's time."""
_RUN_ENDED = """() => document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[class*="st-key-button-stop-run"]')"""
_ANSWERED = "() => [...document.querySelectorAll('table.numeric')].some(table => table.textContent.includes('→'))"

Timing = tuple[float, float]
"""Seconds on the clock, and of saecore's processor time."""


def released_checkout(folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", "--detach", RELEASE], check=True)
    return folder


def program(checkout: Path) -> tuple[str, str]:
    """Python's arguments for the `saecore` command of a checkout, whichever one is installed."""
    return "-c", f"import sys; sys.path.insert(0, {str(checkout)!r}); from saecore.cli import main; main()"


def command(checkout: Path, *arguments: str | Path) -> None:
    subprocess.run([sys.executable, *program(checkout), *arguments], capture_output=True, check=True)


def timed(work: Callable[[], object], process: psutil.Process) -> Timing:
    """The processor time is that of `process`, with the children that it has waited for."""
    used = sum(process.cpu_times()[:4])
    started = time.perf_counter()
    work()
    return time.perf_counter() - started, sum(process.cpu_times()[:4]) - used


def in_the_dashboard(browser: Browser, checkout: Path, study: Path, folder: Path) -> Iterator[tuple[str, Timing]]:
    others = set(psutil.Process().children())
    with serving(folder, study, "--workspace", folder / "workspace", program=program(checkout)) as address:
        (server,) = set(psutil.Process().children()) - others
        visitor = visitor_of(browser, address)
        page = visitor.page

        def run() -> None:
            visitor.click("Run").element("button:stop-run").wait_for(state="attached")
            page.wait_for_function(_RUN_ENDED)
            visitor.see("VI-FH").page.evaluate(PAINTED)

        def change() -> None:
            option.dispatch_event("click")
            page.wait_for_function(_ANSWERED)
            page.evaluate(PAINTED)

        page.goto(f"{address}/data")
        page.get_by_role("button", name="Run", exact=True).first.wait_for()
        visitor.settle()
        yield RUN, timed(run, server)

        page.get_by_test_id("stSidebarNav").get_by_role("link", name="What-if", exact=True).click()
        box = visitor.element("trial:calibration.x").locator("input")
        box.wait_for()
        visitor.settle()
        box.click()
        box.fill("employees")
        option = page.get_by_role("option", name="employees", exact=True)
        option.wait_for()
        yield WHAT_IF, timed(change, server)
        page.context.close()


def measured(browser: Browser, checkout: Path, study: Path) -> Iterator[tuple[str, Timing]]:
    with tempfile.TemporaryDirectory() as name:
        yield from in_the_dashboard(browser, checkout, study, Path(name))
        yield REPORT, timed(lambda: command(checkout, "report", study, "--out", Path(name, "report")), psutil.Process())


def row(work: str, before: list[Timing], after: list[Timing]) -> list[object]:
    old, old_used = map(statistics.median, zip(*before, strict=True))
    new, new_used = map(statistics.median, zip(*after, strict=True))
    share = judged(f"{new / old:.2f}", new / old <= TARGETS[work])
    return [work, f"{old:.2f}", f"{new:.2f}", share, TARGETS[work], f"{new_used / old_used:.2f}"]


def main(repeats: int = REPEATS) -> None:
    timings: dict[tuple[str, Path], list[Timing]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        released = released_checkout(Path(name, "released"))
        for checkout in (released, ROOT):  # As an install does.
            compileall.compile_dir(checkout / "saecore", quiet=1)
        command(released, "demo", "turnover", "--out", Path(name, "demo"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for checkout in (released, ROOT) * repeats:
            for work, timing in measured(browser, checkout, Path(name, "demo", "study.toml")):
                timings[work, checkout].append(timing)
    show(
        f"Beside commit {RELEASE}",
        ["Work", "Then, s", "Now, s", "Ratio", "Target", "Ratio of processor time"],
        [row(work, timings[work, released], timings[work, ROOT]) for work in TARGETS],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
