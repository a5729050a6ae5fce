"""Reading 6 million rows, beside a bare `polars.read_csv`."""

import tempfile
from pathlib import Path

import polars as pl

from mineplanner import read_model
from tests.benchmarks.common import best_of, in_fresh_process, memory_mib
from tests.benchmarks.layout import copper_moly


def write_large_model(folder):
    path = Path(folder) / "large.csv"
    copper_moly((310, 417, 46))[0].model.table().write_csv(path)
    return path


def memory(path):
    """The peak above the start, and the arrays kept. The columns are views of the rows."""
    before = memory_mib("VmRSS")
    model = read_model(path)
    return memory_mib() - before, (model.rows.table.estimated_size() + model.cells.nbytes) / 2**20


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = in_fresh_process(write_large_model, folder)
        bare, ours = best_of(5, lambda: pl.read_csv(path)), best_of(5, lambda: read_model(path))
        peak, kept = in_fresh_process(memory, path)
    print(f"{ours:.2f} s, {ours / bare:.2f} times polars.read_csv's {bare:.2f} s.")
    print(f"Peak {peak:.0f} MiB, {peak / kept:.2f} times the {kept:.0f} MiB kept.")
