"""d(ln p)/dt of one point, and the linear systems of its Jacobian."""

import numpy as np

from evo.engine.general.circuits import Circuit
from evo.engine.general.equation import GeneralEquation
from evo.engine.general.lanes import CROWDING
from evo.engine.logarithmic import states, wide
from evo.engine.logarithmic.derivatives import Derivatives
from evo.engine.logarithmic.shifted import Jacobian, Solver, solver
from evo.engine.native import Bound
from evo.model.arrays import Booleans, Floats

_KERNELS = "evo.engine.logarithmic.kernels"
#: The share of the shift by which the Jacobian may err, and about how many entries add to that.
_ACCURACY, _MANY = 1e-2, 300


def _hubs(circuit: Circuit, genotypes: int, entries: int) -> Booleans:
    """Among the values: the sums over a whole deme, and the pool unless it is nearly the state."""
    is_hub = np.zeros(circuit.size, bool)
    is_hub[circuit.moving.node[np.diff(circuit.moving.start) >= genotypes]] = True
    if 2 * len(circuit.pool) < entries:
        is_hub[circuit.pool] = True
    return is_hub


class LogEquation:
    """Its state is ln p, with -inf for a class that is absent, and then ln P if that is followed.

    It holds the values of one point at a time: that which was last `chosen`.
    """

    def __init__(self, equation: GeneralEquation) -> None:
        self._equation, self._circuit = equation, equation.circuit
        self.entries = equation.space.state_size
        self._wide = wide.wide_circuit(equation.circuit, self.entries)
        is_hub = _hubs(equation.circuit, equation.space.genotypes, self.entries)
        self._derivatives = Derivatives(self._wide, is_hub, equation.circuit.before_death)
        self._logarithms, self._rates = np.empty((2, self.entries))
        self._vector = np.empty(equation.parameters.terms.shape[2])
        self._set_parameters = Bound(f"{_KERNELS}.values.set_parameters", self._wide, self._vector)
        buffers = self._logarithms, self._rates
        self._find_rates = Bound(f"{_KERNELS}.values.growth_rates", self._wide, *buffers)

    def choose(self, point: int) -> GeneralEquation:
        self._one, self._time = self._equation.take(np.array([point])), np.nan
        self._is_forced = bool(self._one.forced[0])
        self._set_time(0.0)
        return self._one

    def _set_time(self, time: float) -> None:
        if time != self._time:
            self._time, self._vector[:] = time, states.vectors_at(self._one, np.array([time]))[0]
            self._set_parameters()

    def _crowding(self, state: Floats) -> Floats:
        """g' P, if the population is followed."""
        return np.asarray(self._vector[CROWDING] * np.exp(np.minimum(state[self.entries :], 709.0)))

    def rates(self, time: float, state: Floats) -> Floats:
        """The state's rates of change. That of an absent class is infinite if it arises, else 0."""
        if self._is_forced:
            self._set_time(time)
        rates, circuit = np.empty(len(state)), self._circuit
        self._logarithms[:] = state[: self.entries]
        self._find_rates()
        rates[: self.entries] = self._rates
        if len(state) > self.entries:
            births, deaths = wide.floats(self._wide, [circuit.births, circuit.mean_death[0]])
            rates[self.entries :] = births - deaths - self._crowding(state)
        return rates

    @property
    def log_gains(self) -> Floats:
        """(D G,): ln(dp/dt) at the last `rates`, or -inf where p does not grow."""
        return np.fmax(wide.logarithms(self._wide, self._circuit.outputs), -np.inf)

    @property
    def comparisons(self) -> Floats:
        """(2, S): the two sides of each comparison of a mean, at the last `rates`."""
        moving = self._circuit.moving
        terms = moving.start[self._circuit.switches]
        return wide.floats(self._wide, np.array([moving.left[terms], moving.right[terms]]))

    def _jacobian(self, rates: Floats, negligible: float) -> Jacobian:
        """Of f / p by ln p, at the last `rates`. It is df / p, less f / p on the diagonal."""
        circuit, hubs = self._wide, self._derivatives.hubs
        row, column, entry = self._derivatives.entries(negligible)
        p = circuit.state + np.arange(self.entries)
        apart = (circuit.exponent[circuit.outputs] - circuit.exponent[p]).clip(-7, 7)
        scale = np.where(circuit.mantissa[p] > 0, wide.BASE**apart / circuit.mantissa[p], 0.0)
        entry = entry * np.append(scale, np.ones(hubs))[row]
        return Jacobian(row, column, entry, -rates[: self.entries], hubs)

    def shifted_solver(self, state: Floats, rates: Floats, shift: float) -> Solver:
        """Solves (shift - J) x = b, nearly, for the Jacobian J at the last `rates`."""
        accuracy = _ACCURACY * shift / (shift + self._one.rate_scale[0])
        solve = solver(self._jacobian(rates, accuracy / _MANY), shift, accuracy)
        if len(state) == self.entries:
            return solve
        decay = shift + self._crowding(state)
        return lambda b: np.append(solve(b[: self.entries]), b[self.entries :] / decay)
