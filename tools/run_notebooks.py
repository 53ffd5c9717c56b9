"""Run the notebooks: python -m tools.run_notebooks [--save] [--figures] [NOTEBOOK ...]"""

import argparse
import os
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(FOLDER.glob("*.ipynb")))
    parser.add_argument("--save", action="store_true", help="keep the new outputs")
    parser.add_argument("--figures", action="store_true", help="also rewrite their figures in the docs")
    args = parser.parse_args()
    if args.figures:
        os.environ["JAXTHERM_FIGURES"] = str(FOLDER.parent / "docs" / "figures")
    for path in args.notebooks:
        start, notebook = time.perf_counter(), nbformat.read(path, as_version=4)
        NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": path.parent}}).execute()
        # A figure that fails as it is shown raises nothing.
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        if errors := [output.evalue for output in outputs if output.output_type == "error"]:
            raise SystemExit(f"{path.name}: {errors[0]}")
        if args.save:
            # Warnings and progress bars would record this machine's paths and speed.
            for cell in (cell for cell in notebook.cells if "outputs" in cell):
                cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            nbformat.write(notebook, path)
        print(f"{path.name}: ran in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
