"""What the tests in Chromium share. WINDWARDEN_SHOTS names a folder for screenshots."""

import os

from axe_playwright_python.sync_playwright import Axe

from scada.times import DAY
from tests.small_farm import SPLIT

ODD = "=<img src=x onerror=alert(1)>"
STOP = SPLIT + 4 * DAY
PHONE = {"width": 375, "height": 700}


def shot(page, name):
    if folder := os.environ.get("WINDWARDEN_SHOTS"):
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)


def barriers(page):
    """What the accessibility checker axe finds, with all its rules."""
    found = Axe().run(page).response["violations"]
    return [(rule["id"], [node["html"][:120] for node in rule["nodes"][:3]]) for rule in found]
