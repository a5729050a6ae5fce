"""The dialog of the stope sequence."""

from typing import Any

from mineplanner.formats.figures import spelt
from mineplanner.gui.dialogs.task import TaskDialog
from mineplanner.underground.sequence.parameters import SequenceRules
from mineplanner.underground.sequence.stock import stock_of


class SequenceDialog(TaskDialog):
    page = "stope-sequence"

    def offers(self) -> dict[str, Any]:
        return {
            "stope": [
                name
                for design in self.inputs.earlier.values()
                for name in design.tables["stopes"]["stope"][:500]
            ]
        }

    def build(self) -> None:
        group = self.form.group
        self.add_page(
            "Sequence",
            [
                group("Stopes", "stopes", "design"),
                group("Time", "periods", "discount_rate"),
                group("Limits in each period", "max_tonnes", "min_tonnes", "max_backfill"),
            ],
            [
                group("Ground rules", "one_level_per_period", "curing_periods", "order"),
                group("Risk", "reliability", "reliabilities"),
                self.solver_group(),
            ],
        )
        self.add_page("Pinned stopes", [group("Pinned stopes", "pinned")])

    def describe(self, rules: SequenceRules) -> str:
        if rules.stopes is None and not self.inputs.earlier:
            return "There is no design yet. Choose a stope list, or add a design to this scenario."
        stopes = stock_of(self.inputs, rules).stopes
        mass = self.form.offers.units.mass
        return (
            f"{len(stopes):,} stopes hold {spelt(stopes['tonnes'].sum())} {mass}; the largest, "
            f"{spelt(stopes['tonnes'].max())}."
        )
