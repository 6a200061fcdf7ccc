"""The architecture page's recipe, followed on a copy of the package."""

import os
import re
import shutil
import subprocess
import sys

from tests.support.paths import ROOT

TRY_IT = """
import copy
from chaintree import Regressor

model = Regressor()
model.learn_many([{"a": n % 3} for n in range(40)], [n % 7 for n in range(40)])
assert copy.copy(model).predict_one({"a": 1}) == model.predict_one({"a": 1})
assert "moving_mean" in model.metrics()["experts"]
print(model._model.snapshot().arrays["moving_mean.mean"][0])
"""


def test_one_file_and_one_line_add_an_expert(tmp_path):
    recipe = (ROOT / "docs/architecture.md").read_text().split("### Adding an expert to `auto`")[1]
    source, line = re.search(r"```python\n(.*?)```.*?`EXTRAS`: `(.*?)`", recipe, re.DOTALL).groups()
    shutil.copytree(ROOT / "app/chaintree", tmp_path / "chaintree")
    (tmp_path / "chaintree/learn/experts/moving_mean.py").write_text(source)
    table = tmp_path / "chaintree/learn/auto/experts.py"
    text = table.read_text().replace(
        "experts import network", "experts import moving_mean, network"
    )
    table.write_text(text.replace('"network": network,', f'"network": network, {line}'))
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", TRY_IT], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert 2 < float(done.stdout) < 4
