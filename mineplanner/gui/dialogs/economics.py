"""The dialog of prices, recoveries and costs."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QWidget

from mineplanner.errors import listing
from mineplanner.gui.dialogs.base import ParameterDialog
from mineplanner.gui.forms.editors import Offers
from mineplanner.gui.widgets import column, holding, row, text_label
from mineplanner.model.blocks import BlockModel
from mineplanner.model.checking import check_columns
from mineplanner.model.economics import Economics
from mineplanner.model.suggestions import suggest_economics
from mineplanner.model.valuation import break_even_grade, metal_name, revenue_per_grade


class EconomicsDialog(ParameterDialog):
    page = "economics"

    def __init__(
        self, parent: QWidget, model: BlockModel | None, economics: Economics | None
    ) -> None:
        super().__init__(parent, "Economics")
        self._model, self._advice = model, ""
        names = [*_realisation_patterns(model), *model.numeric_names] if model else []
        offers = Offers.of(model, column=names, value=names)
        start = economics.as_table() if economics else {}
        self.form = self.add_form("economics", Economics, start, offers)
        self.break_even = text_label(role="heading")
        group = self.form.group
        self.add_page(
            "Economics", [group("Metals", "metals"), row(*self._groups()), self.break_even]
        )
        if model is not None and economics is None and suggest_economics(model) is None:
            self._advice = (
                f"{model.name} has no column that looks like a grade or a value, so no block pays. "
                f"Its columns are {listing(model.columns, 12) or 'coordinates only'}."
            )
        self.resize(900, 480)
        self.check()

    def _groups(self) -> list[QWidget]:
        group = self.form.group
        return [
            holding(
                column(
                    group("Stopes", "stope_cutoff"),
                    group(
                        "Costs",
                        "mining_cost",
                        "processing_cost",
                        "mining_cost_per_depth",
                        "surface_elevation",
                    ),
                    None,
                )
            ),
            holding(
                column(
                    group("Or values worked out elsewhere", "value", "dump_value", "waste_value"),
                    group("Ore sorting", "cutoff"),
                    group("Risk", "hold_out"),
                    None,
                )
            ),
        ]

    def adapt(self) -> None:
        is_ready = self.form["value"].value() is not None
        self.form.enable(is_ready, "dump_value", "waste_value")
        self.form.enable(not is_ready, "cutoff")
        metals = self.form["metals"].value() or [{}]
        self.form.show_units(replace(self.form.offers, grade_unit=metals[0].get("unit", "")))
        self.break_even.setText(self._advice)

    def further_problems(self) -> None:
        economics = self.form.parsed()
        if economics is None or self._model is None:  # blast holes and stope lists need no model
            return
        check_columns(self._model, economics)
        if (grade := break_even_grade(self._model, economics)) is None:
            return
        first = economics.metals[0]
        name = metal_name(first) + " equivalent" * (len(economics.metals) > 1)
        self.break_even.setText(f"Break-even cut-off: {grade:.4g} {first.unit} {name}")
        step = len(self._model.cells) // 50_000 + 1
        earned = sum(
            np.nan_to_num(self._model.numbers(self._model.matching(metal.column)[0])[::step])
            * revenue_per_grade(self._model, metal)
            for metal in economics.metals
        )
        share = np.mean(earned > grade * revenue_per_grade(self._model, first))
        self.summary.setText(f"About {share:.1%} of the listed blocks are above the break-even.")


def _realisation_patterns(model: BlockModel) -> list[str]:
    """Such as "au_*", for columns that differ only in a final number."""
    stems = Counter(
        found[1] for name in model.numeric_names if (found := re.fullmatch(r"(.*\D)\d+", name))
    )
    return [f"{stem}*" for stem, count in stems.items() if count > 1]
