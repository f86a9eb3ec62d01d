"""The kernels that put points into lanes, and probe an equation there."""
