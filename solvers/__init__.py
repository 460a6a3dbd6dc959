"""Everything that reads a flat model: simulation, optimisation, dispatch and control design."""
