"""Runs the notebooks of analysis/ at quick settings."""

import json
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "analysis"


def run_notebooks(outputs, folder):
    """In one kernel, cleared between them, because its imports take longer than a notebook."""
    cells = []
    for name, output in outputs.items():
        cells.append(nbformat.v4.new_code_cell("%reset -f"))
        for cell in nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4).cells:
            if cell.cell_type == "code":
                assert not cell.outputs and cell.execution_count is None, f"{name} holds outputs"
                if "parameters" in cell.metadata.get("tags", ()):
                    cell.source = f"output, quick = {json.dumps(str(output))}, True"
                cells.append(nbformat.v4.new_code_cell(cell.source))
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    for cell in notebook.cells:
        if "study.figures[" in cell.source or "radtool.plots." in cell.source:
            assert "application/vnd.holoviews_exec.v0+json" in cell.outputs[-1].data, cell.source
