import json
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chaintree import DamagedModel
from chaintree.learn import archive
from chaintree.learn.scores.board import Scoreboard
from chaintree.learn.snapshot import Snapshot
from chaintree.learn.spec import Spec
from tests.support.mutation import mutations
from tests.support.scoring import LOSSES, noisy_stream, rounds_of, scored

EXTREMES = [0.0, 1.0, 5e-324, 1e-308, 1e154, 1e300, 1e308, sys.float_info.max]
SIZES = st.sampled_from(EXTREMES) | st.floats(0, allow_infinity=False)
NUMBERS = SIZES | SIZES.map(float.__neg__)


def as_file(board):
    return archive.dumps(Snapshot({}, board.arrays()))


def restored(arrays, features, **spec):
    board = Scoreboard(Spec(**spec))
    board.follow(range(features))
    board.restore(arrays)
    return board


def read_everything(board, rounds):
    intervals = [board.intervals(rounds["forecast"][:3], c) for c in (0.5, 0.9, 0.9999)]
    return json.dumps([board.report(), board.trend(), board.outcomes(), intervals], allow_nan=False)


@pytest.mark.parametrize("loss", LOSSES)
def test_batching_reading_and_restoring_change_no_bit(loss):
    spec = LOSSES[loss]
    values, p, y = noisy_stream(1500, loss)
    values[:40, 1] = values[:900, 2] = values[::7, 0] = np.nan
    rounds = rounds_of(p, y, reference=0.5)
    whole = scored(rounds.copy(), values, **spec)

    board = Scoreboard(Spec(**spec))
    for row in range(len(rounds)):
        features = 1 + (row >= 40) + (row >= 900)
        board.follow(range(features))
        board.record(values[row : row + 1], rounds[row : row + 1])
        if row % 97 == 0:
            read_everything(board, rounds)
            board = restored(archive.loads(as_file(board)).arrays, features, **spec)
    assert as_file(board) == as_file(whole)


@pytest.mark.parametrize("loss", LOSSES)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(numbers=st.lists(NUMBERS, min_size=1, max_size=6), jitter=st.booleans())
def test_any_finite_numbers_leave_valid_json_and_a_state_that_restores(loss, numbers, jitter):
    rng = np.random.default_rng(0)
    p, y, reference, spread, delta, *values = rng.choice(numbers, (8, 1200))
    y = y * rng.random(len(y)) if jitter else y
    if loss == "logistic":
        p, y = np.clip(p, 0, 1), y > 0
    rounds = rounds_of(p, y, spread=abs(spread), delta=abs(delta), reference=reference)
    board = scored(rounds, np.transpose(values), **LOSSES[loss])
    again = restored(board.arrays(), len(values), **LOSSES[loss])
    assert read_everything(again, rounds) == read_everything(board, rounds)


@pytest.mark.parametrize("loss", ["squared", "huber"])
def test_an_altered_state_is_refused_or_harmless(loss):
    values, p, y = noisy_stream(1400)
    values[:800, 2] = values[5, 0] = np.nan
    rounds = rounds_of(p, y)
    arrays = scored(rounds[:700], values[:700], **LOSSES[loss]).arrays()
    refused = set()
    for what, altered in mutations(arrays):
        try:
            board = restored(altered, 3, **LOSSES[loss])
        except DamagedModel:
            refused.add(what)
            continue
        read_everything(board, rounds)
        board.record(values[700:], rounds[700:])
        read_everything(board, rounds)
    assert "scores.state ('points',) [0] = 1000" in refused
    assert "scores.state ('totals', 'n') [0] = -1" in refused


def test_values_that_lack_a_followed_column_never_reach_the_kernel():
    board = scored(rounds_of(0, [1]), np.ones((1, 3)))
    with pytest.raises(ValueError, match="every column followed"):
        board.record(np.ones((1, 2)), rounds_of(0, [1]))


@pytest.mark.parametrize("loss", LOSSES)
def test_the_state_is_small(loss):
    values = np.random.default_rng(0).normal(size=(100, 20))
    board = scored(rounds_of(0.5, values[:, 0] > 0), values, **LOSSES[loss])
    assert max(board.nbytes, len(as_file(board))) < 80_000


@pytest.mark.parametrize("loss", ["squared", "pinball"])
def test_a_round_with_no_label_leaves_only_its_time(loss):
    values, predictions, y = noisy_stream(1500)
    y[::3] = y[-5:] = np.nan
    rounds, is_known = rounds_of(predictions, y), ~np.isnan(y)
    board = scored(rounds.copy(), values, **LOSSES[loss])
    without = scored(rounds[is_known], values[is_known], **LOSSES[loss])
    assert board.n == is_known.sum()
    assert board.report(history=False) == without.report(history=False)
    assert board.last_time == rounds["time"][-1]
