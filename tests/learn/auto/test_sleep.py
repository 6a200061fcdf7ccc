import numpy as np

from chaintree.learn.auto import advice as at
from chaintree.learn.auto.experts import YOUNG
from chaintree.learn.auto.sleep import PATIENCE
from chaintree.learn.model import Model
from chaintree.learn.spec import Spec


def teach(model, rng, rows, sign=1):
    a, b = rng.random((2, rows))
    y = sign * (np.sin(6 * a) + 2 * b * b) + rng.normal(0, 0.2, rows)
    model.learn_columns({"a": a, "b": b}, y, 0.0)


def asleep(model):
    return model.snapshot().arrays["auto.sleep"]["idle"][0] >= PATIENCE


def nodes_of_the_young(model):
    arrays = model.snapshot().arrays
    grove = arrays["forest.groves"][YOUNG]
    return arrays["forest.trees"]["used"][grove.first : grove.end].sum()


def test_an_expert_with_no_weight_stops_working_until_a_drift_wakes_it():
    model, rng, young = Model(Spec()), np.random.default_rng(0), at.FIRST_GROVE + YOUNG
    teach(model, rng, 4096)
    while not asleep(model)[young]:
        assert model.n < 7000
        teach(model, rng, 256)
    nodes = nodes_of_the_young(model)
    teach(model, rng, 100)
    assert nodes_of_the_young(model) == nodes
    assert model.metrics()["experts"]["young_grove"] < 1e-6

    teach(model, rng, 200, sign=-1)
    assert not asleep(model)[young]
    assert model.snapshot().arrays["auto.base_mixture"]["weight"][0, young] > 0.5


def test_all_get_another_chance_once_the_rows_have_doubled():
    model, rng = Model(Spec()), np.random.default_rng(1)
    teach(model, rng, 4095)
    assert asleep(model).any()
    teach(model, rng, 1)
    assert not asleep(model).any()
