"""The example notebook, and some further cells, executed in a real kernel."""

import ast
import base64

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from sunodds._cli.new import copy_example

FURTHER = {
    "no-pyplot": "import sys\n'matplotlib.pyplot' in sys.modules",
    "one-figure": "next(iter(ishigami.figures().values()))",
    "pyplot": "import matplotlib.pyplot as plt\nplt.close(plt.figure())\nishigami.figures()",
    "slow": """import time
def slow(x):
    time.sleep(0.05)
    return x
sunodds.Study(inputs={"x": (0, 1)}, models=slow, sampler={"n": 30}, analyses=[]).run(workers=1);""",
    "loop": """quick = sunodds.Study(inputs=problem, models=Ishigami.evaluate, analyses=[])
for _ in range(3):
    quick.run()""",
    "hidden": "quick.run(progress=False);",
    "edited": """factor = 2
class Scaled:
    def evaluate(self, x):
        return factor * x
scaled = sunodds.Study(inputs={"x": (1, 2)}, models=Scaled(), sampler={"n": 2}, analyses=[])
factor = 3
import warnings
with warnings.catch_warnings(record=True) as caught:
    old = scaled.run(workers=1)
[(old.runs.Y / old.runs.x).tolist(), old.warnings, [str(each.message) for each in caught]]""",
    "faulty": """class Faulty(sunodds.Model):
    def declare(self, context):
        return sunodds.Declaration(reads_all=True, more_outputs=True, slow=True)
    def evaluate(self, batch):
        return {"y": batch["x"][5]}
sunodds.Study(inputs={"x": (0, 1)}, models=Faulty).run(workers=1)""",
}


class Client(NotebookClient):
    """Keeps every state of the progress bars, of which a notebook keeps only the last."""

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] == "update_display_data":
            cell.metadata.setdefault("updates", []).append(msg["content"]["data"]["text/html"])
        return super().process_message(msg, cell, cell_index)


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook") / "copy"
    copy_example("notebook", folder)
    notebook = nbformat.read(folder / "study.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "store it without outputs"
    for name, source in FURTHER.items():
        tags = ["raises-exception"] if name == "faulty" else []
        notebook.cells.append(nbformat.v4.new_code_cell(source, id=name, metadata={"tags": tags}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(folder / "ipython"))
        Client(notebook, timeout=600, startup_timeout=300).execute(cwd=folder)
    return {cell.id: cell for cell in notebook.cells}


def shown(cell, kind):
    return [output.data[kind] for output in cell.outputs if kind in output.get("data", ())]


def bars(cell):
    return [text for text in shown(cell, "text/html") if text.startswith("<progress")]


def test_the_notebook(cells):
    """One test, since each process that ran a part of it would start a kernel of its own."""
    rng, size = np.random.default_rng(1), 400_000
    energy = 5000 * rng.normal(1800, 70, size) * rng.uniform(0.78, 0.86, size)
    energy *= rng.triangular(0.95, 0.99, 1, size)
    p90 = ast.literal_eval(shown(cells["p90"], "text/plain")[0])
    assert p90 == pytest.approx(np.quantile(energy, 0.1), rel=0.004)
    assert "A made-up plant" in shown(cells["study"], "text/html")[-1]
    assert "lcoe" in shown(cells["costs"], "text/html")[-1]
    assert not [o for cell in cells.values() for o in cell.get("outputs", ()) if "text" in o]

    assert shown(cells["no-pyplot"], "text/plain") == ["False"]
    names = ("salib", "one-figure", "pyplot", "figures")
    pictures = [shown(cells[name], "image/png") for name in names]
    assert [len(each) for each in pictures[:3]] == [1, 1, 1]
    assert len(pictures[3]) >= 2
    assert all(base64.b64decode(one).startswith(b"\x89PNG") for each in pictures for one in each)

    assert [len(bars(cells[name])) for name in ("study", "slow", "loop", "hidden")] == [1, 1, 1, 0]
    assert "Finished in" in bars(cells["slow"])[0]
    assert len({text for text in cells["slow"].metadata.updates if "/31" in text}) >= 2
    assert "Stopped after" in bars(cells["faulty"])[0]

    factors, stored, issued = ast.literal_eval(shown(cells["edited"], "text/plain")[-1])
    assert factors == [2, 2]
    assert "make the Study again" in stored[0]
    assert stored[0] in issued
    assert "with 1 warning" in bars(cells["edited"])[0]
    assert "warning" not in bars(cells["slow"])[0]

    (error,) = cells["error"].outputs
    assert error.ename == "InputError"
    assert error.traceback == [f"InputError: {error.evalue}"]
    assert "Did you mean irradiation" in error.evalue
    (text,) = cells["faulty"].outputs[-1].traceback
    assert text.startswith("TooManyFailures")
    assert "(Faulty.evaluate, line 5 of its cell)" in text
