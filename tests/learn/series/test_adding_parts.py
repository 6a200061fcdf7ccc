"""The architecture page's recipes for the forecaster, followed on a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from datetime import date, timedelta

import pytest

from chaintree import Regressor
from tests.support.paths import ROOT

# Uncompiled, a row takes a third of a second.
GO_ON = """
import copy
from chaintree import Regressor
from chaintree.learn.series import named

model = Regressor.load("before.chaintree")
print(model.forecast(1)[0]["prediction"])
assert model.metrics()["experts"]["half_way"] == 0

for day in range(1, 5):
    model.learn_one({"date": f"2025-03-0{day}", "shop": "north"}, 50 + day)
assert copy.copy(model).forecast(1) == model.forecast(1)

arrays = model._model.snapshot().arrays
expert = named.saved_names(arrays, "shared.mixtures").index("half_way")
assert arrays["shared.mixtures"]["regret"][:, expert].any()
term = named.saved_names(arrays, "experts.line").index("oldest_level")
assert arrays["experts.line.weights"][..., term].any()
"""


def follow(heading, series):
    """Write the file, import it in its folder's table, and add the line at the table's end."""
    recipe = (ROOT / "docs/architecture.md").read_text().split(f"### {heading}\n")[1]
    steps = r"`series/(\w+)/(\w+)\.py`.*?```python\n(.*?)```.*?end of `(\w+)`: `(.*?)`"
    folder, module, source, listing, line = re.search(steps, recipe, re.DOTALL).groups()
    (series / folder / f"{module}.py").write_text(source)
    table = series / folder / "table.py"
    text = table.read_text().replace(f"{folder} import (", f"{folder} import ({module},")
    table.write_text(re.sub(rf"(?ms)^({listing}\b.*?)^([)}}])", rf"\1{line}\2", text, count=1))


def test_a_saved_model_goes_on_with_a_new_expert_and_a_new_term(tmp_path):
    days = [date(2025, 1, 1) + timedelta(n) for n in range(59)]
    before = Regressor(time="date", series=["shop"])
    before.learn_many(
        [{"date": day, "shop": "north"} for day in days], [40 + n * n % 17 for n in range(59)]
    )
    before.save(tmp_path / "before.chaintree")

    shutil.copytree(
        ROOT / "app/chaintree", tmp_path / "chaintree", ignore=shutil.ignore_patterns("__pycache__")
    )
    follow("Adding an expert to the forecaster", tmp_path / "chaintree/learn/series")
    follow("Adding a term to the forecaster", tmp_path / "chaintree/learn/series")
    done = subprocess.run(
        [sys.executable, "-c", GO_ON],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(before.forecast(1)[0]["prediction"])
