"""In a real Jupyter kernel, which has no ipywidgets."""

import nbclient
import nbformat

START = """
import pyrsurvimp as ps
cox = ps.Cox("Surv(time, status) ~ age + wt.loss")
result = ps.analyze(ps.datasets.load("lung"), cox, m=3, progress=True)
"""


def test_a_bar_and_each_figure_once(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    sources = [START, "result.plot()", "result.plot();", "result.table()"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.execute(notebook)
    bar, last, earlier, table = ([own.data for own in cell.outputs] for cell in notebook.cells)
    assert '<progress value="3" max="3">' in bar[0]["text/html"]
    assert ["image/png" in own for own in (*last, *earlier)] == [True, True]
    assert "<table>" in table[0]["text/html"]
