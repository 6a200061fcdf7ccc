"""The Gregorian calendar for kernels, which cannot use `datetime`. Days count from 1970-01-01.

The conversions are Hinnant's ("chrono-Compatible Low-Level Date Algorithms"), whose years start in
March so that the leap day comes last.

>>> month_and_day(19_782), first_day(12 * 2024 + 1), days_in(12 * 2024 + 1)
((24289, 29), 19754, 29)
"""

from chaintree.learn.numerics.compiling import kernel

DAYS_IN_400_YEARS = 146_097
DAYS_BEFORE_1970 = 719_468  # since 1 March of the year 0
THURSDAY = 3  # 1970-01-01, where Monday is 0


@kernel
def month_and_day(days: int) -> tuple[int, int]:
    """The month, counted from January of the year 0, and the day of that month, from 1."""
    era = (days + DAYS_BEFORE_1970) // DAYS_IN_400_YEARS
    of_era = days + DAYS_BEFORE_1970 - era * DAYS_IN_400_YEARS
    year = (of_era - of_era // 1460 + of_era // 36_524 - of_era // 146_096) // 365
    of_year = of_era - (365 * year + year // 4 - year // 100)
    since_march = (5 * of_year + 2) // 153
    return 12 * (400 * era + year) + since_march + 2, of_year - (153 * since_march + 2) // 5 + 1


@kernel
def first_day(month: int) -> int:
    year, since_march = (month - 2) // 12, (month - 2) % 12
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * since_march + 2) // 5 - DAYS_BEFORE_1970


@kernel
def days_in(month: int) -> int:
    return first_day(month + 1) - first_day(month)


@kernel
def easter(year: int) -> int:
    """Western Easter Sunday, by Gauss's rule in Lichtenberg's form."""
    century, cycle = year // 100, year % 19
    moon = 15 + (3 * century + 3) // 4 - (8 * century + 13) // 25
    age = (19 * cycle + moon) % 30
    full_moon = first_day(12 * year + 2) + 20 + age - (age + cycle // 11) // 29
    return full_moon + 7 - (full_moon + THURSDAY + 1) % 7
