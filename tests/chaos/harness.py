"""Plays a seeded plan of faults. The seed fixes the faults and the rows, but not their timing."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

from tests.chaos.faults import EVERYTHING, FAULTS, PROCESSES, REDIS, UPGRADE

UPGRADE_STEPS = 4  # one for each service and consumer
FAULTS_BETWEEN_CHECKS = 20
LONGEST_GAP = 0.3  # in seconds, before a fault
FEWEST_FAULTS = UPGRADE_STEPS + len(FAULTS)


def plan(draw, count):
    """Rounds of faults: some on the release as it is upgraded, and then each kind at least once."""
    spare = count - FEWEST_FAULTS
    early = _some(draw, draw.randint(spare // 4, spare // 2), is_upgraded=False)
    late = FAULTS + _some(draw, spare - len(early), is_upgraded=True)
    early += [UPGRADE] * UPGRADE_STEPS
    for faults in (early, late):
        draw.shuffle(faults)
        for start in range(0, len(faults), FAULTS_BETWEEN_CHECKS):
            yield faults[start : start + FAULTS_BETWEEN_CHECKS]


def plan_of_an_upgrade(draw, count):
    """One round, with only so many faults beside the upgrade's own steps."""
    faults = _some(draw, count, is_upgraded=False) + [UPGRADE] * UPGRADE_STEPS
    draw.shuffle(faults)
    yield faults


def play(stage, seed, count, tell=print, plan=plan):
    """Raises at the first check that fails. Returns the faults, and the rows accounted for."""
    draw, struck, rows = random.Random(seed), [], 0

    def strike_in_turn(faults, draw):
        for fault in faults:
            time.sleep(draw.uniform(0, LONGEST_GAP))
            tell(f"{time.strftime('%X')} {fault.strike.__name__}")
            fault.strike(stage, draw)
            if fault.target != PROCESSES:
                stage.redis.wait_until_whole()
            struck.append(fault.strike.__name__)

    for faults in plan(draw, count):
        of = {
            target: ([one for one in faults if one.target == target], random.Random(draw.random()))
            for target in (PROCESSES, REDIS, EVERYTHING)
        }
        with ThreadPoolExecutor(1) as beside:
            on_redis = beside.submit(strike_in_turn, *of[REDIS])
            strike_in_turn(*of[PROCESSES])
            on_redis.result()
        strike_in_turn(*of[EVERYTHING])
        rows = stage.audit.check()
        tell(f"{time.strftime('%X')} after {len(struck)} faults, {rows:,} rows were learned once")
    return struck, rows


def _some(draw, count, is_upgraded):
    kinds = [fault for fault in FAULTS if is_upgraded or not fault.needs_upgrade]
    return draw.choices(kinds, [fault.weight for fault in kinds], k=count)
