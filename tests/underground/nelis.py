"""The integer programme of Nelis et al. (2016), equations 5 to 8, as the paper writes it."""

from itertools import combinations

import numpy as np
from pyscipopt import Model


def paper_model(cylinder, value):
    model = Model()
    model.hideOutput()
    model.setMaximize()
    x = np.array([model.addVar(vtype="B", obj=own) for own in cylinder.gathered(value).ravel()])
    for needing, needed in cylinder.arcs().T:
        model.addCons(x[needing] <= x[needed])
    outer = x.reshape(cylinder.shape)[cylinder.first_convex :]
    for column in outer.reshape(-1, cylinder.shape[2]):
        for below in range(len(column) - 1):
            closes = model.addVar(vtype="B")
            model.addCons(column[below] + closes >= column[below + 1])
            for cell in column[:below]:
                model.addCons(cell <= 1 - closes)
    if cylinder.rules.convexity == "both":  # a ring has no first cell, so no four may alternate
        for ring in outer.transpose(0, 2, 1).reshape(-1, cylinder.shape[1]):
            for a, b, c, d in combinations(ring, 4):
                model.addCons((a - b + c - d <= 1) >= -1)
    return model
