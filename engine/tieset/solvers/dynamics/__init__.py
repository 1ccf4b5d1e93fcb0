"""Systems whose components depend on each other, through spares, load, repair crews, order or weather."""
