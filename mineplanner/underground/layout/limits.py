"""A stope's optional limits, each as a field whose sum over the stope must not be negative."""

import numpy as np

from mineplanner.model.valuation import BlockValues
from mineplanner.underground.layout.parameters import StopeRules


def limit_fields(values: BlockValues, rules: StopeRules) -> list[np.ndarray]:
    fields = []
    if rules.exclude_column is not None:
        fields.append(-1.0 * values.model.marked(rules.exclude_column))
    if rules.min_head_grade is not None and values.head_grade is not None:
        fields.append((values.head_grade - rules.min_head_grade) * values.weight)
    if rules.max_waste_share is not None:
        fields.append((rules.max_waste_share - values.is_waste) * values.weight)
    return fields
