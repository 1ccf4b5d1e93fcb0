"""Studies that cross every feature with every other, a plain reference for them, and a judge of each method."""
