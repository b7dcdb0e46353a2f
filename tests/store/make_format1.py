"""Write the stores that format1/ lacks: python -m tests.store.make_format1.

Run it after adding a model to specimens.py. A store that is there is left alone. Remove one to have
it made again only if no release has written its like: users have such stores.
"""

import json
from pathlib import Path

import xarray as xr

import fieldarray as fa
from tests.store import specimens
from tests.store.studies import save_partly

FOLDER = Path(__file__).parent / "format1"


def _with_values(make, **options):
    def write(path):
        data = make()
        fa.save(data, path, **options)
        dataset = data.to_dataset() if isinstance(data, xr.DataArray) else data
        types = {name: variable.dtype.str for name, variable in dataset.variables.items()}
        text = json.dumps({"dataset": dataset.compute().to_dict(), "types": types}, default=str)
        path.with_suffix(".json").write_text(text + "\n")

    return write


def main():
    writers = {
        "array.zarr": _with_values(specimens.array),
        "array-on-points.zarr": _with_values(specimens.array_on_points),
        "dataset.zarr": _with_values(specimens.dataset, compress=True),
        "partial.zarr": lambda path: save_partly(specimens.array(), path, chunks=4),
    }
    for name, model in specimens.MODEL_STORES.items():
        writers[f"models/{name}"] = lambda path, model=model: fa.save(model, path)
    for name, write in writers.items():
        if not (FOLDER / name).exists():
            write(FOLDER / name)
            (FOLDER / name / "_fieldarray/lock").unlink()
            print("Wrote", name)


if __name__ == "__main__":
    main()
