import csv
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from scada.times import DAY, HOUR, iso
from tests.console.dashboard.browser import ODD, STOP
from tests.small_farm import SPLIT, as_frame, changed, command, program

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    """Not for longer, since `asyncio.run` cannot be called while Playwright runs."""
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    with sync_playwright() as playwright:
        # The shell is Chromium without its own toolbars and windows, and takes half the processor time.
        chromium = shutil.which("chromium-headless-shell") or program("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.set_default_navigation_timeout(120_000)  # beside the other tests, loading Plotly can take over 30 s
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and trouble.append(message.text))
    page.on(
        "request", lambda r: r.url.startswith(("http://127.0.0.1", "file:", "blob:", "data:")) or trouble.append(r.url)
    )
    yield page
    page.context.close()
    assert trouble == []


@pytest.fixture(scope="session")
def backtest(live, model_folder, shared):
    return shared.once("shown-backtest", lambda: _backtest(live, model_folder, shared.folder / "shown-backtest"))


def _backtest(live, model_folder, folder):
    folder.mkdir(exist_ok=True)
    end = SPLIT + 30 * DAY
    warming = changed(live["S04"], ["transformer_winding"], lambda v, days: v + days / 2, SPLIT + 12 * DAY)
    warming = changed(warming, ["power", "generator_speed"], lambda v, _: v * 0, STOP, STOP + 2 * DAY)
    records = {
        "S01": changed(live["S01"], ["hydraulic_oil"], lambda v, _: v * np.nan, SPLIT + 20 * DAY).between(None, end),
        "S02": live["S02"].between(None, end),
        "S03": live["S03"].between(None, end - 5 * DAY),
        ODD: warming.between(None, end),
    }
    as_frame(records).to_csv(folder / "records.csv", index=False)
    entries = [(ODD, "transformer", iso(end - 12 * HOUR), "fault", "Seen on the last day")]
    with (folder / "events.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("turbine", "component", "time", "kind", "remarks"), *entries])
    log = [(ODD, iso(end - hours * HOUR), "", f"Transformer hot: {hours} °C {ODD}") for hours in (30, 20, 19)]
    log += [(ODD, iso(STOP), iso(STOP + 2 * DAY), f"Grid fault {ODD}"), (ODD, iso(end - DAY), "", "Trafo fan 2 on")]
    with (folder / "status.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("turbine", "time", "end", "text"), *log])
    notes = ["--events", "events.csv", "--status", "status.csv"]
    done = command("backtest", "records.csv", "--model", model_folder, *notes, "--out", ".", cwd=folder)
    (folder / "printed.txt").write_text(done.stdout)
    return folder
