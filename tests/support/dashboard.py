"""Finding things on the dashboard, and rows to fill it with."""

import math
import os
import random
import re
import subprocess
from datetime import date, timedelta
from itertools import islice
from urllib.parse import urlsplit

from playwright.async_api import expect

from chaintree.cli.simulation.demand import hourly_demand
from tests.support.programs import program

# For the `chaining` learner, which cannot follow a drift that `x` does not tell of.
DRIFTING = [{"x": row % 2, "y": math.sin(row / 30)} for row in range(400)]
REGRET = "Could something simple have done better?"
MARKUP = "<img src=x onerror=alert(1)>"


def demand(rows):
    return list(islice(hourly_demand(), rows))


def day(number):
    return str(date(2025, 1, 1) + timedelta(number))


def noisy_days(days, level=100, **key):
    """Rows of one series from 1 January 2025, with a weekly cycle and a little noise."""
    chance = random.Random(str(key))
    return [
        {"x": {"date": day(n), **key}, "y": round(level * (1 + n % 7 / 20) * chance.gauss(1, 0.03))}
        for n in range(days)
    ]


def run_command(command):
    """Runs a `curl` that the page offers, and returns what it prints."""
    program("curl")
    environment = {**os.environ, "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, shell=True, check=True, capture_output=True, env=environment)
    return done.stdout


def panel(page, title):
    return page.get_by_role("region", name=title)


def figure(page, name):
    return page.locator(".figures > div", has_text=name).locator(".value")


def chosen(page):
    return panel(page, "Forecast").get_by_role("heading", level=3)


def listed(page):
    return panel(page, "Series").get_by_role("rowheader").get_by_role("button")


def numbers_in(text):
    found = re.findall(r"−?\d[\d,]*(?:\.\d+)?K?", text)
    return [float(each.replace("−", "-").replace(",", "").replace("K", "e3")) for each in found]


def paths_requested(page):
    paths = []
    page.on("request", lambda request: paths.append(urlsplit(request.url).path))
    return paths


async def open_model(page, name, query=""):
    await page.goto(f"/#/models/{name}{query}")
    await expect(figure(page, "Rows learned")).to_be_visible()


async def shows_a_slip(page):
    """Whether a value that is no number has leaked into text or into a chart."""
    markup = await page.locator("main").inner_html()
    return re.search(r"NaN|undefined|null|Infinity|∞|Invalid Date", markup)


async def scrolls_sideways(page):
    return await page.evaluate(
        "document.documentElement.scrollWidth > document.documentElement.clientWidth"
    )
