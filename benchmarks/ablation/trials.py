"""Runs variants of `auto` side by side, so that a slow spell of the machine slows them alike."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks import awkward
from benchmarks.ablation.switches import Ablated
from benchmarks.accuracy import rmse
from benchmarks.streams import Stream
from chaintree.intake.batches import Batch
from chaintree.learn.features.columns import Column, Features
from chaintree.learn.numerics.records import Floats
from chaintree.learn.rounds import rounds_for_queries
from chaintree.learn.spec import Spec

ROWS_IN_A_TURN = 2048


class Trial(NamedTuple):
    """Rows that are encoded once for all the variants."""

    seed: int
    columns: list[Column]
    values: Floats
    y: Floats
    error: Callable[[Any], float]  # of the predictions


Trials = Mapping[str, Sequence[Trial]]  # by stream: one for each seed


class Result(NamedTuple):
    """Geometric means over the seeds, as [stream, variant]."""

    errors: Floats
    microseconds: Floats  # for a row


def real_trials(streams: Sequence[Stream], seeds: int) -> Trials:
    trials = {}
    for stream in streams:
        encoded, error = _encoded(stream.frame, stream.features), partial(rmse, y=stream.y)
        y = np.array(stream.y)
        trials[stream.name] = [Trial(seed, *encoded, y, error) for seed in range(seeds)]
    return trials


def awkward_trials(seeds: int) -> Trials:
    return {
        name: [
            Trial(seed, *_encoded(case.X, {}), case.y, case.error)
            for seed, case in enumerate(map(make, range(seeds)))
        ]
        for name, make in awkward.CASES.items()
    }


def run(trials: Trials, variants: Sequence[Collection[str]]) -> Result:
    """A variant is the parts that it lacks."""
    figures = [[_run_one(trial, variants) for trial in each] for each in trials.values()]
    errors, microseconds = np.exp(np.log(figures).mean(axis=1)).transpose(1, 0, 2)
    return Result(errors, microseconds)


def _run_one(trial: Trial, variants: Sequence[Collection[str]]) -> Floats:
    learners = [Ablated(Spec(seed=trial.seed), trial.columns, without) for without in variants]
    said, seconds = np.empty((len(variants), len(trial.y))), np.zeros(len(variants))
    for start in range(0, len(trial.y), ROWS_IN_A_TURN):
        part = slice(start, start + ROWS_IN_A_TURN)
        for number in np.random.default_rng(start).permutation(len(variants)).tolist():
            rounds = rounds_for_queries(len(trial.y[part]), 1)
            rounds["y"], began = trial.y[part], time.thread_time()
            learners[number].learn(trial.values[part], rounds, ())
            seconds[number] += time.thread_time() - began
            said[number, part] = rounds["forecast"]["prediction"]
    return np.array([list(map(trial.error, said)), 1e6 * seconds / len(trial.y)])


def _encoded(X: Any, declared: Mapping[str, Any]) -> tuple[list[Column], Floats]:
    rows, features = Batch(X).rows(), Features(Spec.model_validate({"features": declared}).features)
    for x in rows:
        if not features.fill(x)[2]:
            features.widen_for(x)
    return features.columns, features.encode(rows)
