"""Takes display.png beside this file from the running demo: python docs/images/display.py

It needs the `dev` extra and Chromium, and takes about a minute.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

DEMO = [sys.executable, "-m", "rtraim", "demo", "--mqtt", "embedded:0", "--display-at", "0"]
# Late in the approach, when the faulty satellite is out and the traces have some length.
MOMENT = "body[data-mode=available]:has(#exclusion:not([hidden])) #time:text-matches(':5[5-9]$')"
PATIENCE_MS = 120_000


def page_address(demo: subprocess.Popen[str]) -> str:
    for line in demo.stderr or ():
        if address := re.search(r"http://\S+/", line):
            return address[0]
    sys.exit("The demo ended before it served its display.")


if __name__ == "__main__":
    with sync_playwright() as playwright, subprocess.Popen(DEMO, stderr=subprocess.PIPE, text=True) as demo:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            # With no window, Chromium keeps the screen on only if it is told that it may.
            session = browser.new_browser_cdp_session()
            (context,) = session.send("Target.getBrowserContexts")["browserContextIds"]
            grant = {"permissions": ["wakeLockScreen"], "browserContextId": context}
            session.send("Browser.grantPermissions", grant)
            page.goto(page_address(demo))
            page.click("#title")  # as a user does, to allow sound
            page.wait_for_selector(MOMENT, timeout=PATIENCE_MS)
            page.screenshot(path=Path(__file__).with_suffix(".png"))
        finally:
            demo.terminate()
