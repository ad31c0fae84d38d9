"""The week's page in Chromium: on paper, on a phone, and as the dashboard's view."""

import re

import msgspec
import numpy as np
import pytest
from playwright.sync_api import expect

from console.week.page.forms import as_html
from scada.operator_notes import Notes
from tests.console.dashboard.browser import ODD, PHONE, barriers, shot
from tests.console.week.made_up import MadeUp, answer, event
from tests.small_farm import FARM_TEXT, command
from tests.watchers import dashboard

WORST = "T49"
# Each paragraph that is printed, and whether it has lost any of its text.
PRINTED = """[...document.querySelectorAll(".sheet p")].filter((p) => p.offsetHeight)
    .map((p) => [p.textContent, p.scrollHeight > p.clientHeight + 2])"""


def bad_week(folder, name_of):
    """Fifty turbines, of which twelve are critical and all have alarms, losses and dead sensors."""
    names = [ODD, *(name_of(number) for number in range(1, 50))]
    farm = MadeUp(folder, names, FARM_TEXT, first_day=62)
    events, answers = [], []
    for number, name in enumerate(names):
        stage, since = "critical" if number >= 38 else "warning", 63 - number
        farm.alarm(
            name, "gearbox", (64, "watch"), (66, stage), since=since, critical_in=None if number >= 38 else (75, 99)
        )
        farm.heat(name, "gearbox_oil", 10 + number / 4, since=64)
        farm.alarm(name, "generator_bearing", (65, "watch"))
        farm.sensor(name, "transformer_winding", 65)
        farm.heat(name, "transformer_winding", np.nan, since=65)
        farm.loss(name, 65)
        for day in range(56, 70):
            farm.day(name, day, stopped=1, derated=2, iced=3, underperforming=number)
        events.append(event(name, "generator" if number % 2 else "gearbox", 67, "fault"))
        answers.append(answer(name, "gearbox", since, 67, "assigned", stage, assignee=name, work_order=name[::-1]))
    answers.append(answer(names[38], "gearbox", 25, 68, "closed", "critical", outcome="nothing_found"))
    for component in farm.farm.components:
        farm.farm_wide(component, 65)
    (farm.write(Notes(events=tuple(events), follow_ups=tuple(answers))) / "costs.csv").write_text(
        "component,replacement_cost,repair_cost,inspection_cost\ngearbox,100000000,20000000,5000000\n"
    )
    return [folder, "--costs", folder / "costs.csv", "--price=85000", "--currency=KRW"]


def pages(page, paper="A4"):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))


def printed(page):
    """As wide as A4 within its margins."""
    page.set_viewport_size({"width": 703, "height": 1000})
    page.emulate_media(media="print")
    paragraphs = page.evaluate(PRINTED)
    page.emulate_media(media="null")
    return "\n".join(text for text, _ in paragraphs), [text for text, is_cut in paragraphs if is_cut]


@pytest.mark.parametrize("prefix", ["", "WINDPARK NORDSEE OST, 海上風力 " * 6], ids=["short", "long"])
def test_a_bad_week_of_fifty_turbines_prints_on_one_sheet(page, prefix, tmp_path):
    command("report", *bad_week(tmp_path / "b", lambda number: f"{prefix}T{number}"), "--out", tmp_path / "week.html")
    page.goto((tmp_path / "week.html").as_uri())
    assert (pages(page), pages(page, "Letter")) == (1, 1)
    text, cut = printed(page)
    assert re.search(rf"{WORST} gearbox critical \+22\.2 K now .* Visit now\.\nBook the crew", text)
    assert re.search(r"And \d+ more: .*\d+ at warning.*; 50 at watch", text)
    assert "Simulated farm" in text
    if not prefix:
        assert (cut, text.count("gearbox critical")) == ([], 12)
        assert "Closed as nothing found, still warm." in text
    shot(page, f"week-{len(prefix)}")


def test_each_farm_has_a_sheet_of_its_own_and_the_file_is_accessible(page, tmp_path):
    farm = MadeUp(tmp_path / "b", first_day=60)
    farm.alarm("A", "gearbox", (65, "critical"))
    week = farm.week(answer("A", "gearbox", 65, 66, "shelved", "critical"))
    (tmp_path / "week.html").write_text(as_html([week, msgspec.structs.replace(week, farm="other")]))
    page.goto((tmp_path / "week.html").as_uri())
    assert (pages(page), barriers(page)) == (2, [])


def test_the_view_prints_on_one_sheet_and_leads_through_the_weeks(page, tmp_path):
    asked = []
    page.clock.set_fixed_time("2024-03-11")  # the sheet never grows stale, however slow the test
    page.on("request", lambda request: "api/week" in request.url and asked.append(request.url))
    with dashboard(*bad_week(tmp_path / "b", "T{}".format)) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_role("link", name="Week", exact=True).click()
        sheet = page.locator("#week .sheet")
        expect(sheet).to_contain_text("the seven days to 10 Mar 2024")
        assert pages(page) == 1
        text, cut = printed(page)
        assert ("At stake: 80,000,000 KRW" in text, text.count("gearbox critical"), cut) == (True, 12, [])

        page.set_viewport_size(PHONE)
        sheet.locator("summary").first.click()
        expect(sheet.get_by_role("link", name=f"{ODD[:14]}").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        shot(page, "week-phone")
        with page.expect_response("**/api/fleet"):
            assert barriers(page) == []
        assert len(asked) == 1

        expect(page.locator("#week").get_by_role("button", name="Later")).to_be_disabled()
        page.locator("#week").get_by_role("button", name="Earlier").click()
        expect(sheet).to_contain_text("week 9, 26 Feb to 3 Mar 2024")
        expect(sheet).to_contain_text("No turbine needs a visit.")
        expect(page.get_by_role("button", name="Newest")).to_be_focused()
        with page.expect_download() as download:
            page.get_by_role("button", name="Download").click()
        assert "week 9, 26 Feb" in download.value.path().read_text()
        page.locator("#week").get_by_role("button", name="Later").click()
        sheet.get_by_role("link", name=f"{WORST} gearbox").first.click()
        expect(page.locator("#turbine h1")).to_contain_text(WORST)

        page.goto(f"http://127.0.0.1:{port}/#view=week&week=2020-01-01")
        expect(page.locator("#week")).to_contain_text("that week lies outside")
        expect(page.locator("#problems")).to_be_hidden()
