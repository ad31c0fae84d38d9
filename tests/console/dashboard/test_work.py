"""A team works on an alarm of the running system: in Chromium, by command, and from its maintenance system."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
from playwright.sync_api import expect

from scada.times import DAY, HOUR, iso, parse_time
from tests.console.dashboard.browser import ODD, PHONE, barriers, shot
from tests.rig import messages_of, wait_for
from tests.small_farm import ROOT, SPLIT, changed
from tests.watchers import call, dashboard, fleet

GEARBOX = {"farm": "simulated", "turbine": "S02", "component": "gearbox"}
FARM_CHANGE = {
    **{"type": "farm", "version": 1, "id": "change", "farm": "simulated", "model": "model", "simulated": True},
    **{"time": iso(SPLIT), "since": iso(SPLIT), "component": "hydraulic", "stage": "warning"},
    **{
        "previous_stage": "normal",
        "signals": [{"name": "hydraulic_oil", "excess": 4, "unit": "K"}],
        "message": ODD * 30,
    },
}
# The next action's answer waits until `release` is called.
HOLD_BACK = """() => {
  const send = fetch, gate = new Promise((resolve) => (window.release = resolve));
  window.fetch = async (url, options) => {
    if (!options.body) return send(url, options);
    window.fetch = send;
    return (await Promise.all([send(url, options), gate]))[0];
  };
}"""
SMALL_BUTTONS = """[...document.querySelectorAll("button, select, summary")]
  .filter((own) => own.checkVisibility() && own.getBoundingClientRect().height < 43.9).map((own) => own.textContent)"""


def in_tokyo(model_folder, tmp_path):
    folder = shutil.copytree(model_folder, tmp_path / "model")
    text = re.sub(r"(?m)^timezone = .*\n", "", (folder / "farm.toml").read_text())
    (folder / "farm.toml").write_text(f'timezone = "Asia/Tokyo"\n{text}')
    return folder


def days_until(stage, records, undisturbed):
    [alert, *_] = (own for own in undisturbed({"S02": records}).values() if own.get("stage") == stage)
    return (parse_time(alert["time"]) - SPLIT + 2 * HOUR) / DAY  # the next hour closes it


def test_an_alarm_is_worked_on_from_its_warning_to_its_outcome(rig, live, undisturbed, model_folder, page, tmp_path):
    def send(first, last):
        rig.send(messages_of({"S02": records.between(SPLIT + first * DAY, SPLIT + last * DAY)}))
        rig.drained()

    def begin(button, **fields):
        page.get_by_role("button", name=button).click()
        for label, value in ({"Your name": "Kim"} | fields).items():
            dialog.get_by_label(label).fill(value)

    def save(button, **fields):
        begin(button, **fields)
        page.keyboard.press("Enter")
        expect(dialog).to_be_hidden()

    def entries():
        return [entry["kind"] for entry in call(port, "/api/logbook?farm=simulated")[1]["entries"]]

    def synchronise():
        [example] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/maintenance.md").read_text(), re.DOTALL)
        subprocess.run([sys.executable, "-c", example, f"http://127.0.0.1:{port}", orders], check=True)
        return call(port, "/api/alarms")[1]["alarms"]

    records = changed(live["S02"], ["hydraulic_oil"], lambda v, _: v * np.nan, SPLIT + 5 * DAY).between(
        None, SPLIT + 30 * DAY
    )
    warned, critical = (days_until(stage, records, undisturbed) for stage in ("warning", "critical"))
    dialog, card, orders = page.locator("dialog"), page.locator("#open li").first, tmp_path / "orders.json"
    worker = rig.worker(models=[in_tokyo(model_folder, tmp_path)]).ready()
    send(0, warned)
    rig.send([(b"simulated", json.dumps(FARM_CHANGE).encode())], topic="fleet")
    with dashboard("--history", tmp_path / "history", env=rig.env) as port:
        page.set_viewport_size(PHONE)
        page.goto(f"http://127.0.0.1:{port}/#farm=simulated&turbine=S99")
        expect(page.locator("#unknown")).to_contain_text("no scored hour of a turbine “S99”")
        page.get_by_role("link", name="Fleet").click()
        expect(card.get_by_role("heading")).to_have_text("warning S02 gearbox")
        expect(card.locator("p").first).to_have_text(
            re.compile(r"^Now \+\d+\.\d K above .*, on .*\. Since\s\d+\sJan\s2024\.$")
        )
        expect(page.locator("#sensors")).to_contain_text(re.compile(r"S02.*: dead since 6\sJan\s2024"))

        # Closing hides no heat, and what was begun on the warning does not land on the critical.
        begin("Close: S02", **{"What was found": ODD})
        dialog.get_by_label("Nothing found").check()
        assert (barriers(page), page.evaluate(SMALL_BUTTONS)) == ([], [])
        shot(page, "phone-dialog")
        dialog.get_by_role("button", name="Save").dblclick()
        expect(page.locator("#open li").last).to_contain_text(f"Closed as nothing found by Kim: {ODD}")
        expect(page.locator("#farms .warning")).to_be_visible()
        assert (entries(), worker.metric("alarm_closed")) == (["closed"], 1)
        begin("Change outcome")
        dialog.get_by_label("Confirmed").check()
        send(warned, critical)
        dialog.get_by_role("button", name="Save").click()
        expect(page.locator("#refusal")).to_contain_text("risen from warning to critical")
        expect(card).to_contain_text("It got worse after Kim closed it")
        dialog.get_by_role("button", name="Cancel").click()
        expect(card.locator(".stage")).to_be_focused()
        assert call(port, "/api/acknowledge", GEARBOX | {"stage": "warning", "by": "Kim"})[0] == 409

        change = page.locator("#open li").last
        assert change.bounding_box()["height"] < PHONE["height"] / 3
        assert (barriers(page), page.evaluate(SMALL_BUTTONS)) == ([], [])
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        shot(page, "phone-cards")
        save("Acknowledge: Most of")
        expect(change).to_contain_text("Acknowledged by Kim")
        expect(page.locator("#status")).to_be_empty()

        # A name of spaces is none. While an answer is awaited nothing can be cancelled, and it closes no later dialog.
        assert call(port, "/api/acknowledge", GEARBOX | {"by": "  "})[0] == 400
        begin("Shelve: S02", Until="2098-01-01", Reason="crane", **{"Your name": "  "})
        page.keyboard.press("Enter")
        expect(dialog.locator("input:invalid")).to_have_count(1)
        dialog.get_by_label("Your name").fill("Kim")
        page.evaluate(HOLD_BACK)
        page.keyboard.press("Enter")
        expect(dialog.get_by_role("button", name="Saving…")).to_be_visible()
        expect(dialog.get_by_role("button", name="Cancel")).to_be_disabled()
        page.evaluate("dialog.close()")
        begin("Assign: S02", **{"Assign to": "Day shift"})
        page.evaluate("release()")
        expect(page.locator("#status")).to_contain_text("Shelve S02 gearbox: Shelved.")
        page.keyboard.press("Enter")
        expect(page.locator("#open")).to_contain_text(
            re.compile(r"Shelved until 1\sJan\s2098 .* Assigned to Day shift")
        )
        expect(page.get_by_role("button", name="Assign: S02")).to_be_focused()
        save("Unshelve")
        expect(card).to_contain_text("S02 gearbox")

        [alarm] = synchronise()
        assert (alarm["state"], alarm["work_order"], alarm["assignee"]) == ("open", "WO-1", "Day shift")
        [listed] = json.loads(rig.command("alarm", "list", "--json").stdout)
        assert (listed["work_order"], listed["outcome"], listed["shelved_until"]) == ("WO-1", None, None)

        # A repair with a doubtful date is questioned, and a wrong entry is withdrawn.
        card.locator(".stage").click()
        begin("Log a repair", **{"When, in Asia/Tokyo": "2023-06-01T09:00", "What was done": "old"})
        page.keyboard.press("Enter")
        expect(page.locator("#refusal")).to_contain_text("before the end of the model's training")
        dialog.get_by_label("When").fill("2098-01-01T09:00")
        page.keyboard.press("Enter")
        expect(page.locator("#refusal")).to_contain_text("lies in the future")
        assert "repair" not in entries()
        dialog.get_by_role("button", name="Save anyway").click()
        expect(page.locator("#status")).to_contain_text("once the records reach 1 Jan 2098")
        expect(page.locator("#log time").first).to_have_text("2098-01-01 09:00 UTC+9")
        save("Withdraw: Logged work", **{"Why it was wrong": "a slip"})
        expect(page.locator("#log li").first).to_contain_text(re.compile("Withdrawn by Kim, .*: a slip"))
        assert (barriers(page), page.evaluate(SMALL_BUTTONS)) == ([], [])
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        shot(page, "phone-log")
        warning = rig.command(
            "event", "add", "--turbine", "S02", "--component", "gearbox", "--time", "2023-06-01"
        ).stderr
        assert "before the end of the model's training" in warning

        # The repair ends the alarm, which still gets its outcome.
        save("Log a repair", **{"What was done": "new bearing"})
        send(critical, critical + 0.25)
        wait_for(lambda: not fleet(port)["alarms"], "the alarm to end")
        page.set_viewport_size({"width": 1280, "height": 900})
        page.get_by_role("link", name="Alarms", exact=True).click()
        expect(page.locator("#cases")).to_contain_text("Work order WO-1")
        assert barriers(page) == []
        shot(page, "cases")
        orders.write_text(
            json.dumps({alarm["id"]: json.loads(orders.read_text())[alarm["id"]] | {"outcome": "confirmed"}})
        )
        assert [(own["state"], own["outcome"]) for own in synchronise()] == [("closed", "confirmed")]
        expect(page.locator("#cases")).to_have_text("None.")
        close = ["alarm", "close", "--turbine", "S02", "--outcome", "sensor_fault", "--component"]
        rig.command(*close, "gearbox")
        assert [own["outcome"] for own in synchronise()] == ["sensor_fault"]
        assert "no open alarm on 'transformer'" in rig.command(*close, "transformer", ok=False).stderr
        assert entries().count("closed") == 3
