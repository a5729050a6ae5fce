"""The layers, each of which turns a part of the project into pieces to draw."""

from mineplanner.gui.scene.display import Subject
from mineplanner.gui.scene.layers import (
    access,
    diglimits,
    general,
    pits,
    raises,
    sequence,
    stability,
    stopes,
    sweep,
    vein,
)
from mineplanner.gui.scene.layers.layer import Layer

LAYERS = (
    general.BLOCKS,
    general.COMPARISON,
    *vein.LAYERS,
    *stopes.LAYERS,
    *raises.LAYERS,
    *stability.LAYERS,
    *access.LAYERS,
    *sequence.LAYERS,
    *diglimits.LAYERS,
    *pits.LAYERS,
    *sweep.LAYERS,
)


def layers_of(subject: Subject) -> list[Layer]:
    """Those that have something to show, in the order of drawing."""
    references = [general.reference_layer(name, own) for name, own in subject.references.items()]
    return [layer for layer in (*LAYERS, *references) if layer.applies(subject)]
