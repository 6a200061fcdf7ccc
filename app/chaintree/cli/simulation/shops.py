"""Daily sales in a chain of shops, with seasons, holidays, promotions and a new shop."""

import itertools
import math
import random
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import holidays

from chaintree.learn.observation import Observation, Row

START = date(2024, 1, 1)  # a Monday
# The demo begins with this many days behind it.
PAST_DAYS = 100 * 7
DAYS_A_YEAR = 365.25

# Sales on each weekday, Monday first, over those of the mean day.
WEEKEND_TRADE = (0.8, 0.8, 0.85, 0.95, 1.15, 1.45, 1.0)
OFFICE_TRADE = (1.15, 1.2, 1.2, 1.25, 1.15, 0.6, 0.45)
SUMMER, WINTER = 200, 350  # days of the year

# The shops stay open on its public holidays, and trade as on a quiet Sunday.
COUNTRY, HOLIDAY_TRADE = "NL", 0.7
_HOLIDAYS = holidays.country_holidays(COUNTRY)
SUNDAY = 6

# A promotion runs in one shop from Monday to Sunday.
PROMOTION_CHANCE, PROMOTION_LIFT = 0.07, 1.35
# A new shop starts at half its trade, and makes up the rest in about this many days.
SETTLING_DAYS = 30
NOISE = 0.06


class Shop(NamedTuple):
    name: str
    size: float  # units on a mean day
    week: tuple[float, ...]
    best_day: int  # of the year
    swing: float  # the yearly season's share of the sales
    growth: float  # in a year
    opens: int = 0  # days after START


SHOPS = (
    Shop("Airport", 620, WEEKEND_TRADE, SUMMER, 0.25, 0.08),
    Shop("Business Park", 240, OFFICE_TRADE, WINTER, 0.05, 0.02),
    Shop("Central Station", 880, OFFICE_TRADE, WINTER, 0.1, 0.05),
    Shop("Harbour", 310, WEEKEND_TRADE, SUMMER, 0.45, 0.04),
    Shop("High Street", 540, WEEKEND_TRADE, WINTER, 0.25, -0.06),
    Shop("Hillside", 45, WEEKEND_TRADE, SUMMER, 0.15, 0.0),
    Shop("Market Square", 410, WEEKEND_TRADE, WINTER, 0.2, 0.03),
    Shop("Old Town", 190, WEEKEND_TRADE, SUMMER, 0.3, 0.1),
    Shop("Riverside", 360, WEEKEND_TRADE, SUMMER, 0.2, 0.0, opens=PAST_DAYS - 6 * 7),
    Shop("University", 150, OFFICE_TRADE, WINTER, 0.3, 0.12),
)
PAST_SALES = sum(PAST_DAYS - shop.opens for shop in SHOPS)


def expected_sales(shop: Shop, day: int, has_promotion: bool) -> float:
    yearly = 1 + shop.swing * math.cos(math.tau * (day - shop.best_day) / DAYS_A_YEAR)
    # Growth levels off, so that a demo that runs for simulated centuries stays sensible.
    trend = math.exp(3 * shop.growth * math.tanh(day / (3 * DAYS_A_YEAR)))
    settled = 1 - math.exp((shop.opens - day) / SETTLING_DAYS) / 2 if shop.opens else 1.0
    lift = PROMOTION_LIFT if has_promotion else 1.0
    is_holiday = START + timedelta(days=day) in _HOLIDAYS
    trade = HOLIDAY_TRADE * shop.week[SUNDAY] if is_holiday else shop.week[day % 7]
    return shop.size * trade * yearly * trend * settled * lift


def shop_sales(seed: int = 0) -> Iterator[Observation]:
    """Endless rows, day by day, one for each open shop. The reference is the true mean."""
    chance = random.Random(seed)
    for week in itertools.count():
        promoted = {shop for shop in SHOPS if chance.random() < PROMOTION_CHANCE}
        for day, shop in itertools.product(range(7 * week, 7 * week + 7), SHOPS):
            if day >= shop.opens:
                when = (START + timedelta(days=day)).isoformat()
                x: Row = {"date": when, "shop": shop.name, "promotion": shop in promoted}
                expected = expected_sales(shop, day, shop in promoted)
                # Counts vary by their square root as well, which shows in the small shops.
                spread = math.sqrt(expected + (NOISE * expected) ** 2)
                units = max(round(chance.gauss(expected, spread)), 0)
                yield Observation(x=x, y=units, reference=expected)
