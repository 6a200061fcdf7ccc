import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.forecasting import __main__ as command
from benchmarks.forecasting import tasks
from benchmarks.forecasting.backtest import backtest, origins_of
from benchmarks.forecasting.datasets import read_datasets
from benchmarks.forecasting.forecasters import PEERS


@pytest.fixture
def folder(tmp_path):
    """Two shops that grow by 1 and by 10 a day."""
    days = pd.date_range("2025-01-06", periods=100).strftime("%Y-%m-%d")
    frame = pd.DataFrame({"day": days.repeat(2), "shop": ["a", "b"] * 100})
    frame["sold"] = np.outer(np.arange(100) + 50, [1, 10]).ravel()
    frame.to_csv(tmp_path / "sales.csv", index=False)
    about = {"target": "sold", "datetime": ["day"], "series": ["shop"], "step": "D", "season": 7}
    (tmp_path / "index.json").write_text(json.dumps({"sales": about | {"horizon": 3}}))
    return tmp_path


def test_errors_are_scaled_by_each_series_own_changes(folder):
    (data,) = read_datasets(folder)
    naive, seasonal = (backtest(data, PEERS[name]) for name in ("naive", "seasonal_naive"))
    assert (naive["next"], naive["all"]) == pytest.approx((1, (14 / 3) ** 0.5))
    assert (seasonal["next"], seasonal["all"]) == pytest.approx((7, 7))
    assert 60 <= min(origins_of(data)) < max(origins_of(data)) <= 97


def test_the_command_sets_us_beside_the_best_peer(folder, table_for):
    (row,) = table_for(command.main, folder)
    assert (row["data set"], row["best peer on all"]) == ("sales", "naive")
    assert float(row["all"]) < 0.5


@pytest.fixture
def task_folder(tmp_path):
    """Two yearly series, of which one grows by 1 and a shorter one by 2."""
    values = np.r_[100 + np.arange(30), 100 + 2 * np.arange(20)]
    np.savez(tmp_path / "lines.npz", values=values, lengths=[30, 20])
    about = {"file": "lines.npz", "step": "P1Y", "season": 1, "horizon": 3, "windows": 2}
    about |= {"end": None, "published": {"a": {"mase": 2, "wql": 1}, "b": {"mase": 4, "wql": 0.1}}}
    (tmp_path / "index.json").write_text(json.dumps({"lines": about}))
    return tmp_path


def test_a_tasks_errors_are_scaled_by_each_series_past(task_folder):
    (task,) = tasks.read_tasks(task_folder)
    truth = np.array([own[-6:] for own in task.series]).reshape(2, 2, 3, 1)
    found = tasks.score(task, (truth + 2).repeat(9, axis=-1))
    assert found == pytest.approx({"mase": 1.5, "wql": 2 / truth.mean(), "coverage": 0})


@pytest.mark.parametrize("flags", [(), ("--alone",)])
def test_a_task_is_set_beside_its_best_published_scores(task_folder, table_for, flags):
    row, mean = table_for(tasks.main, task_folder, *flags)
    assert float(row["MASE"]) < 2  # what the last value scores
    assert float(row["MASE ratio"]) == pytest.approx(float(row["MASE"]) / 2, abs=0.001)
    assert mean["WQL ratio"] == row["WQL ratio"]
