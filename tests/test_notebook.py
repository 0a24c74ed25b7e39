"""The researcher's notebook, which `python -m tests.test_notebook` makes from its page."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "tutorial-researcher.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(page):
    parts = re.split(r"(?ms)^```python\n(.*?)^```$", page.read_text(encoding="utf-8"))
    cells = [
        (new_code_cell if number % 2 else new_markdown_cell)(text.strip(), id=f"cell-{number}")
        for number, text in enumerate(parts)
        if text.strip()
    ]
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def test_the_notebook_is_the_page_and_has_no_outputs():
    is_current = nbformat.read(NOTEBOOK, as_version=4) == notebook_of(PAGE)
    assert is_current, "run: python -m tests.test_notebook"


def test_the_notebook_runs_from_a_data_frame_to_a_figure_and_a_latex_table(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))  # No kernel of the user's is found.
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(bool(line) for cell in cells for line in cell.source.splitlines()) <= 32
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [output.text for output in outputs if "GencobidWarning" in output.get("text", "")]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in each for each in shown) == 2
    assert sum("<table" in each.get("text/html", "") for each in shown) == 2
    assert (tmp_path / "forecasts.pdf").read_bytes().startswith(b"%PDF")
    latex = "".join(output.text for output in outputs if output.get("name") == "stdout")
    assert r"\begin{tabular}" in latex
    mae = {
        name: float(cell)
        for name, cell in re.findall(r"(?m)^(\w[\w ]*?) +& +336 +& +([\d.]+)", latex)
    }
    # Only the regression sees the wind, and what it cannot see is noise with a mean size of 4.
    assert mae["ridge"] == pytest.approx(4, rel=0.3)
    assert mae["fortnight"] > 2 * mae["ridge"]


if __name__ == "__main__":
    nbformat.write(notebook_of(PAGE), NOTEBOOK)
