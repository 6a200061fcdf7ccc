"""A model's status in words, judged from its summary: what is so, why, and what to do.

Lists, a model's description and Prometheus all take it from here.
"""

import math
from typing import Literal, NamedTuple, get_args

from typing_extensions import TypedDict

from chaintree.learn.features.durations import DAY, HOUR, MINUTE, parse_duration
from chaintree.learn.reports import Summary
from chaintree.store.summaries import NEWER

# The most urgent first.
State = Literal[
    "damaged",
    "unsaved",
    "silent",
    "anomalous",
    "worse_than_naive",
    "intervals_miss",
    "learning",
    "good",
]
STATES: tuple[State, ...] = get_args(State)

# Silence is this many times the longest recent pause, so that a first weekend after a week of
# nights is none. Rows that come at random pause so long once in about 100,000.
SILENT_PAUSES = 5
LEAST_SILENCE = 15 * MINUTE
# Rows that came in a shorter time, or in fewer pauses, may have been a file and show no rhythm.
RHYTHM_SECONDS, RHYTHM_PAUSES = HOUR, 5
SILENCE_WITH_NO_RHYTHM = 35 * DAY  # allows for a monthly job

# Rows that never pause for this long may be a file that takes a while to send.
LEAST_LIVE_PAUSE = 5.0

# The model is anomalous while the latest values of this share of its series are.
ANOMALOUS_SHARE = 0.2

# Fewer rows, or fewer time steps of many series, say too little to call a model good.
LEAST_ROWS, LEAST_STEPS = 50, 10
# Until then the recent errors include the first guesses, which raise no alarm.
SETTLED_ROWS, SETTLED_STEPS = 250, 30

# Errors within this ratio of the naive rule's are level with them.
LEVEL_RATIO = 1.1
# A larger gap counts once it is this many standard errors, or beyond FAR_RATIO in any case.
LEAST_Z, FAR_RATIO = 3.0, 2.0
# Of the 90 % interval. Over 200 rows this is 4.7 standard errors short.
LEAST_COVERAGE = 0.8
# Series share their shocks, so a step of many series may be worth as little as one row.
POOLED_RATIO, POOLED_COVERAGE = 1.25, 0.75

RULES = {
    "last_value": "repeating the last value",
    "seasonal_naive": "repeating the last season",
    "mean": "predicting the usual value",
}

MEND = "Import an export of it, or delete it and let it learn anew."
UPGRADE = "Upgrade this service."
MAKE_ROOM = (
    "Its rows are safe in the journal, which grows meanwhile. If Redis is full, give it more "
    "memory or disk. Otherwise see the workers' logs."
)
SEE_ANOMALIES = "Look at its anomalies. If those values are wrong, send them again or forget them."
CHECK_SENDER = "Check whatever sends its rows and labels. If it is no longer in use, delete it."
SEND_ROWS = "Send it more rows, or teach it a file of past ones."
USE_THE_RULE = "Prefer that rule for now. After a sudden change, the model catches up by itself."
CHECK_SERIES = "If this lasts, look at its worst series, and check its step and seasons."
DECLARE_TIME = 'For one or more time series, make a model with "time" and "series" in its spec.'
DOUBT_INTERVALS = (
    "Allow for larger errors than its intervals show. They widen by themselves after misses. "
    "If this lasts, look for a change in the stream, or a feature that has gone missing."
)

_Verdict = tuple[State, str, str | None]


class Status(TypedDict):
    state: State
    reason: str
    advice: str | None  # None where there is nothing to do
    naive_ratio: float | None  # the two figures that it was judged by
    coverage: float | None


class _Evidence(NamedTuple):
    """What the latest predictions show."""

    span: str  # such as "the last 200 rows"
    needs: str  # what would be enough
    is_enough: bool
    is_settled: bool
    ratio: float | None  # their error over the better naive rule's
    rule: str
    is_worse: bool  # by more than chance
    coverage: float | None
    misses: bool


def status_of(
    summary: Summary, now: float, problem: str | None = None, checkpoint_fault: str | None = None
) -> Status:
    """`now` is in seconds since the epoch. `problem` is why the model cannot be served.

    The summary may be one that an earlier version wrote.
    """
    seen = _pooled_evidence(summary) or _recent_evidence(summary)
    state, reason, advice = _fault(problem, checkpoint_fault) or _verdict(summary, seen, now)
    return Status(
        state=state, reason=reason, advice=advice, naive_ratio=seen.ratio, coverage=seen.coverage
    )


def _fault(problem: str | None, checkpoint_fault: str | None) -> _Verdict | None:
    if problem:
        return "damaged", f"It cannot be served: {problem}.", UPGRADE if problem == NEWER else MEND
    if checkpoint_fault:
        return (
            "unsaved",
            f"Its checkpoint was not saved: {checkpoint_fault.rstrip('.')}.",
            MAKE_ROOM,
        )
    return None


def _verdict(summary: Summary, seen: _Evidence, now: float) -> _Verdict:
    if summary["time"] is not None and (quiet := now - summary["time"]) > _patience(summary):
        reason = f"It has learned no row for {_in_words(quiet)}, far longer than it usually pauses."
        return "silent", reason, CHECK_SENDER
    if "anomalies" in summary and (share := summary["anomalies"]["share"]) >= ANOMALOUS_SHARE:
        return "anomalous", _on_anomalies(summary, share), SEE_ANOMALIES
    if not seen.is_enough:
        return "learning", f"It needs {seen.needs} before it can be judged.", SEND_ROWS
    if seen.ratio is None:  # as after an upgrade from a version that kept no naive errors
        return "learning", "Its latest rows have yet to be compared with a naive rule.", SEND_ROWS
    if not seen.is_settled and (seen.misses or seen.ratio > LEVEL_RATIO):
        fault = _on_coverage(seen) if seen.misses else _on_error(seen)
        return "learning", f"{fault} Its first guesses still count in that.", SEND_ROWS
    if seen.is_worse:
        remedy = CHECK_SERIES if "series" in summary else DECLARE_TIME
        return "worse_than_naive", _on_error(seen), f"{USE_THE_RULE} {remedy}"
    if seen.misses:
        return "intervals_miss", _on_coverage(seen), DOUBT_INTERVALS
    if any("spec" in notice for notice in summary.get("notices", [])):
        # Another shop's last value, say, is so easy to beat that beating it shows nothing.
        reason = "It cannot be judged fairly, as its rows mix several series or run backwards."
        return "learning", reason, DECLARE_TIME
    return "good", f"{_on_error(seen)} {_on_coverage(seen)}".strip(), None


def _patience(summary: Summary) -> float:
    """The seconds without a row after which the model is silent."""
    first, last = summary.get("first_time"), summary["time"]
    pause = summary.get("longest_pause") or 0.0
    life = 0.0 if first is None or last is None else last - first
    has_rhythm = life >= max(RHYTHM_SECONDS, RHYTHM_PAUSES * pause)
    is_live = False
    if (feed_pause := summary.get("feed_pause")) is not None:
        pause, has_rhythm, is_live = min(pause, feed_pause), True, feed_pause >= LEAST_LIVE_PAUSE
    if not is_live and "series" in summary and (step := summary["series"]["step"]):
        months, seconds = parse_duration(step)
        pause = max(pause, 31 * DAY * months + seconds)
    return max(SILENT_PAUSES * pause, LEAST_SILENCE if has_rhythm else SILENCE_WITH_NO_RHYTHM)


def _recent_evidence(summary: Summary) -> _Evidence:
    recent = summary["recent"]
    ratio, z = recent.get("naive_ratio"), recent.get("naive_z") or 0.0
    # An interval for a label of 0 or 1 says little.
    coverage = None if summary["loss_name"] == "logistic" else recent["coverage"]
    return _Evidence(
        span=f"the last {recent['rows']} rows",
        needs=f"{LEAST_ROWS} rows",
        is_enough=recent["rows"] >= LEAST_ROWS,
        is_settled=summary["n"] >= SETTLED_ROWS,
        ratio=ratio,
        rule=RULES.get(recent.get("naive_rule") or "", "the better naive rule"),
        is_worse=ratio is not None and ratio > (LEVEL_RATIO if z >= LEAST_Z else FAR_RATIO),
        coverage=coverage,
        misses=coverage is not None and coverage < LEAST_COVERAGE,
    )


def _pooled_evidence(summary: Summary) -> _Evidence | None:
    """For so many series that the latest rows are only a few time steps of them."""
    series = summary.get("series")
    if not series or series["count"] * SETTLED_STEPS <= summary["recent"]["rows"]:
        return None
    pooled = series["recent"]
    steps, ratio = pooled["steps"], pooled["naive_ratio"]
    coverage = None if summary["loss_name"] == "logistic" else pooled["coverage"]
    return _Evidence(
        span=f"the last {steps} time steps",
        needs=f"{LEAST_STEPS} time steps",
        is_enough=steps >= LEAST_STEPS,
        is_settled=steps >= SETTLED_STEPS and summary["n"] >= SETTLED_ROWS,
        ratio=ratio,
        rule="the better naive rule",
        is_worse=ratio is not None and ratio > POOLED_RATIO,
        coverage=coverage,
        misses=coverage is not None and coverage < POOLED_COVERAGE,
    )


def _on_error(seen: _Evidence) -> str:
    if seen.ratio is None:
        return ""
    if seen.ratio >= 1000:
        gap = "over 1,000 times"
    elif seen.ratio >= FAR_RATIO:
        gap = f"{seen.ratio:.3g} times"
    elif percent := min(round(100 * abs(seen.ratio - 1)), 99):
        gap = f"{percent}% {'below' if seen.ratio < 1 else 'above'}"
    else:
        gap = "level with"
    may_be_chance = seen.is_settled and not seen.is_worse and seen.ratio > LEVEL_RATIO
    doubt = ", which may be chance" if may_be_chance else ""
    return f"Over {seen.span}, its error was {gap} that of {seen.rule}{doubt}."


def _on_anomalies(summary: Summary, share: float) -> str:
    if "series" not in summary or summary["series"]["count"] <= 1:
        return "Its latest value is an anomaly."
    return f"The latest values of {share:.0%} of its series are anomalies."


def _on_coverage(seen: _Evidence) -> str:
    if seen.coverage is None:
        return ""
    percent = math.floor(100 * seen.coverage + 0.5)  # halves go up, as on the dashboard
    if seen.misses:
        return f"Over {seen.span}, its 90% intervals held only {percent}% of the values."
    return f"Its 90% intervals held {percent}% of the values."


def _in_words(seconds: float) -> str:
    for unit, length in (("days", DAY), ("hours", HOUR)):
        if seconds >= 2 * length:
            return f"{seconds // length:,.0f} {unit}"
    return f"{seconds // MINUTE:.0f} minutes"
