"""Reads a block model, however it was saved."""

import re
from dataclasses import replace
from pathlib import Path

from mineplanner.errors import InputError
from mineplanner.formats.blockmodel.assembly import assemble
from mineplanner.formats.blockmodel.lists import named_values
from mineplanner.formats.blockmodel.reading import Reading
from mineplanner.formats.blockmodel.realisations import merge, unstack
from mineplanner.formats.tables import read_table
from mineplanner.formats.tables.table import Dialect, Table
from mineplanner.model.blocks import BlockModel
from mineplanner.model.regrid import padded
from mineplanner.model.samples import sample_model
from mineplanner.model.source import ModelSource
from mineplanner.model.valuation import waste_density


def load_model(
    source: ModelSource, value_columns: tuple[str, ...] = (), grade_columns: tuple[str, ...] = ()
) -> BlockModel:
    """The model that `source` describes."""
    if source.sample and source == ModelSource(sample=source.sample):
        return sample_model(source.sample)
    return build_model(load_tables(source), source, value_columns, grade_columns)


def load_tables(source: ModelSource) -> list[Table]:
    """The slow half of `load_model`, which depends only on the file and its dialect."""
    if source.sample:
        model = sample_model(source.sample)
        return [Table(model.name, model.table(), line_word="block")]
    return [
        named_values(read_table(path, Dialect.of(source)))
        for path in _files(Path(source.file or ""))
    ]


def build_model(
    tables: list[Table],
    source: ModelSource,
    value_columns: tuple[str, ...] = (),
    grade_columns: tuple[str, ...] = (),
) -> BlockModel:
    """The other half. `value_columns` are amounts, whatever they are called.

    Neither they nor `grade_columns` are ever taken as geometry.
    """
    for table in tables:
        if table.frame.is_empty() and not table.header.shape:
            raise InputError(f"{table.name} has no rows below its names.")
    parts = [part for table in tables for part in unstack(table, source)]
    models = [
        assemble(Reading(part, source, wanted=(*value_columns, *grade_columns)), value_columns)
        for part in parts
    ]
    model = models[0] if len(models) == 1 else merge(models, Path(source.file or "").name)
    if source.pad and any(source.pad):
        model = padded(model, source.pad)
    if unlisted := model.grid.cell_count - len(model.cells):
        note = f"{unlisted:,} of the {model.grid.cell_count:,} cells have no row; they are waste."
        model = replace(model, notes=(*model.notes, note))
    return _with_waste_density(model, source)


def _with_waste_density(model: BlockModel, source: ModelSource) -> BlockModel:
    """Says which density waste will take, if there is waste that needs one."""
    density = waste_density(model)
    lacks_some = isinstance(model.density, str) and not (model.numbers(model.density) >= 0).all()
    is_needed = lacks_some or model.fill is not None or len(model.cells) < model.grid.cell_count
    if density is None or not is_needed:
        return model
    advice = (
        "That is a guess, and too heavy if the file lists only ore. If so, give the waste density "
        "(default_density)."
    )
    if source.default_density is not None:
        origin = "as given."
    elif isinstance(model.density, str):
        origin = f'the median of "{model.density}". {advice}'
    else:
        origin = f"that of the listed blocks. {advice}"
    note = f"Waste with no density of its own will take {density:.4g} t/m³, {origin}"
    return replace(model, notes=(*model.notes, note))


def _files(path: Path) -> list[Path]:
    if "*" not in path.name or path.exists():
        return [path]

    def in_number_order(match: Path) -> list[str]:
        return [part.zfill(12) for part in re.split(r"(\d+)", match.name)]

    files = sorted(path.parent.glob(path.name), key=in_number_order)
    if not files:
        raise InputError(f"No file in {path.parent} matches {path.name}.", ("file",))
    return files
