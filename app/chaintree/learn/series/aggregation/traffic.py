"""How many events a model's steps usually have, and when within a step they come.

That tells an outage from a quiet night, and how much of the open step is still to come.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Annotated

from pydantic import Field

from chaintree.learn.numerics.elementary import log

Count = Annotated[int, Field(ge=0, lt=2**62)]
Size = Annotated[float, Field(ge=0, le=1e30)]

# A silence is an outage if its chance was under about one in a million.
SURPRISE = 14.0
RATE_MEMORY, DISPERSION_MEMORY, LEAST_STEPS = 8, 200, 3
# A time of the week that has been silent this often in a row is closed, not broken.
CLOSED_AFTER = 2
# A step beside an outage was cut short by it, if it lacks this many deviations of its events.
SHORT = 3.0
PARTS, PROFILE_KEPT = 48, 0.97
Parts = Annotated[list[Size], Field(min_length=PARTS, max_length=PARTS)]


@dataclass(slots=True)
class Phase:
    """One time of the week."""

    steps: Count = 0
    rate: Size = 0.0  # of events
    empty: Size = 0.0  # the share of steps with none
    silences: Count = 0  # in a row


@dataclass(slots=True)
class Traffic:
    phases: dict[int, Phase] = field(default_factory=dict)
    dispersion: Size = 1.0  # the variance of a step's count over its mean
    compared: Count = 0  # steps that it rests on
    profile: Parts = field(default_factory=lambda: [0.1] * PARTS)  # events in each part of a step
    # Of the open step:
    events: Count = 0
    parts: Parts = field(default_factory=lambda: [0.0] * PARTS)
    reached: Annotated[int, Field(ge=0, lt=PARTS)] = 0  # the latest part that has had an event
    passed: Annotated[list[Size], Field(min_length=PARTS + 1, max_length=PARTS + 1)] = field(
        default_factory=lambda: [part / PARTS for part in range(PARTS + 1)]
    )  # the share of the profile before each part

    def note(self, elapsed: float) -> None:
        """An event, when this share of the open step has gone by."""
        part = min(max(int(elapsed * PARTS), 0), PARTS - 1)
        self.events += 1
        self.parts[part] += 1
        if part > self.reached:
            self.reached = part

    def share_so_far(self, phase: int) -> float:
        """Of the open step's events. Where they bear only a date, just their number can tell."""
        least, most = self.passed[self.reached], self.passed[self.reached + 1]
        usual = self.phases.get(phase)
        by_count = self.events / usual.rate if usual and usual.rate > 0 else 0.0
        return min(max(by_count, least), most)

    def close(self, phase: int, is_whole: bool) -> None:
        if is_whole:
            self.learn(phase, self.events)
            both = zip(self.profile, self.parts, strict=True)
            self.profile = [PROFILE_KEPT * old + new for old, new in both]
            sums = list(accumulate(self.profile, initial=0.0))
            self.passed = [each / sums[-1] for each in sums] if sums[-1] > 0 else self.passed
        self.events, self.parts, self.reached = 0, [0.0] * PARTS, 0

    def learn(self, phase: int, events: int) -> None:
        usual = self.phases.setdefault(phase, Phase())
        if usual.steps and events + usual.rate > 0:
            self.compared += 1
            miss = events - usual.rate
            ratio = miss * miss / ((events + usual.rate) / 2)
            self.dispersion += (ratio - self.dispersion) / min(self.compared, DISPERSION_MEMORY)
        usual.steps += 1
        usual.rate += (events - usual.rate) / min(usual.steps, RATE_MEMORY)
        usual.empty += ((events == 0) - usual.empty) / min(usual.steps, RATE_MEMORY)
        usual.silences = 0 if events else usual.silences + 1

    def is_short(self, phase: int) -> bool:
        """Whether the open step has far fewer events than such a step has."""
        usual = self.phases.get(phase, Phase())
        lack = usual.rate - self.events
        return lack > SHORT * math.sqrt(max(self.dispersion, 1.0) * usual.rate) > 0

    def is_outage(self, steps: range, phase_of: Callable[[int], int | None]) -> bool:
        """Whether a silence over these steps is beyond chance. A holiday has no phase."""
        if self.compared < LEAST_STEPS:
            return False
        # A negative binomial count is 0 with a chance of exp(-rate * worth).
        spread = max(self.dispersion, 1.001)
        worth, surprise = log(spread) / (spread - 1), 0.0
        for step in steps:
            usual = None if (phase := phase_of(step)) is None else self.phases.get(phase)
            if usual and usual.silences < CLOSED_AFTER:
                # About minus the logarithm of the share of such steps that have been empty.
                seen = (1 - usual.empty) / math.sqrt(usual.empty) if usual.empty else math.inf
                surprise += min(usual.rate * worth, seen)
            if surprise > SURPRISE:
                return True
        return False

    def note_outage(self, phases: set[int]) -> None:
        for phase in phases & self.phases.keys():
            self.phases[phase].silences += 1
