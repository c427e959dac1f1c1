import numpy as np


def plain(reading):
    """A reading's components as lists, which compare with ==."""
    return {
        name: tuple(np.asarray(part).tolist() for part in data)
        for name, data in reading.components.items()
    }


def notes(reading):
    return "\n".join(reading.notes)
