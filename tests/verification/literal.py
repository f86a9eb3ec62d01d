"""docs/model.md solved slowly and literally with SciPy. It shares no code with evo.

It reads a point's keys itself, with `alleles` as a list and every section written out.
"""

import copy
import itertools
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import eigh, null_space
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks


def changed(keys, path, change):
    keys = node = copy.deepcopy(keys)
    *parents, last = [int(part) if part.isdigit() else part for part in path.split(".")]
    for part in parents:
        node = node[part]
    node[last] = change(node.get(last))
    return keys


class Literal:
    """The equations under one set of parameters. p is the H x H matrix of ordered genotypes."""

    def __init__(self, keys):
        self.keys, self.counts = keys, keys["alleles"]
        self.haplotypes = list(itertools.product(*map(range, self.counts)))
        self.size = len(self.haplotypes)
        self.s = np.mean(
            (2 * np.array(self.haplotypes) + 1 - self.counts) / np.subtract(self.counts, 1), 1
        )
        self.r = keys.get("reproduction", {"rate": 1})["rate"]
        self.g = np.round(1 - self._viability(keys.get("viability", {"c": 1})), 13)
        self.v = self._mutation(keys.get("mutation", {"rate": 0}))
        self.m = keys.get("migration", {}).get("rate", 0)
        self.source = self.state(keys.get("migration", {}).get("source", "uniform"))

    def haplotype(self, label):
        names = label.split("-") if "-" in label else [label] * len(self.counts)
        pairs = zip(names, self.counts, strict=True)
        return self.haplotypes.index(
            tuple(n - 1 if a == "AN" else int(a[1:]) - 1 for a, n in pairs)
        )

    def pair(self, label):
        return tuple(map(self.haplotype, label.split("/")))

    def state(self, weights):
        p = np.full((self.size, self.size), float(weights == "uniform"))
        for label, weight in {} if weights == "uniform" else weights.items():
            p[self.pair(label)] += weight
        return (p + p.T) / (2 * p.sum())

    def _viability(self, given):
        if "values" in given:
            w = np.full((self.size, self.size), given.get("default", np.nan), float)
            for label, value in given["values"].items():
                w[self.pair(label)] = w[self.pair(label)[::-1]] = value
            return w
        if "s" in given:
            mutant = (np.array(self.haplotypes) > 0).astype(int)
            factors = np.array([1, 1 + given.get("h", 0.5) * given["s"], 1 + given["s"]])
            return factors[mutant[:, None] + mutant[None]].prod(axis=2)
        z = np.add.outer(self.s, self.s) / (1 if given.get("combine") == "sum" else 2)
        return given.get("a", 0) * z**2 + given.get("b", 0) * z + given.get("c", 0)

    def _mutation(self, given):
        kind, v = given.get("kind", "uniform"), np.zeros((self.size, self.size))
        for (i, old), (j, new) in itertools.permutations(enumerate(self.haplotypes), 2):
            steps = [(a, b) for a, b in zip(old, new, strict=True) if a != b]
            a, b = steps[0]
            if kind == "haplotype":
                v[i, j] = 1
            elif len(steps) == 1 and kind == "matrix":
                v[i, j] = given["rates"][a][b]
            elif len(steps) == 1:
                v[i, j] = kind == "uniform" or abs(a - b) == 1
        return given["rate"] * v

    @cached_property
    def q(self):
        """q[i, k, l]: the share of the gametes of parent kl that are haplotype i."""
        given, loci = self.keys.get("recombination", {"rate": 0}), len(self.counts)
        if "segments" in given:
            swaps = [(x["from"] - 1, x["to"], x["probability"]) for x in given["segments"]]
        else:
            swaps = [(n, loci, given["rate"]) for n in range(1, loci)]
        swaps.append((0, 0, round(1 - sum(c for *_, c in swaps), 13)))
        q = np.zeros((self.size,) * 3)
        for (k, x), (l, y) in itertools.product(enumerate(self.haplotypes), repeat=2):
            for n, m, c in swaps:
                q[self.haplotypes.index(x[:n] + y[n:m] + x[m:]), k, l] += c / 2
                q[self.haplotypes.index(y[:n] + x[n:m] + y[m:]), k, l] += c / 2
        return q

    def gametes(self, p):
        return self.q.reshape(self.size, -1).dot(p.ravel())

    @cached_property
    def leaving(self):
        out = self.v.sum(axis=1)
        return np.add.outer(out, out)

    def mutating(self, p):
        return p.dot(self.v) + self.v.T.dot(p) - self.leaving * p

    def rate(self, p):
        total, rho = p.sum(), self.gametes(p)
        selection = (np.vdot(self.g, p) / total - self.g) * p
        mating = self.r * (rho[:, None] * rho / total - p)
        return selection + self.mutating(p) + mating + self.m * (self.source - p)

    def generation(self, p):
        p = p * (1 - self.g / self.r)
        p = p / p.sum()
        rho = self.gametes(p + self.mutating(p) / self.r)
        return np.outer(rho, rho)

    def entropy_production(self, p):
        """With the one-way flux, from all H^4 currents. Axes are i, j, k, l."""
        d, v, rho = np.eye(self.size), self.v, self.gametes(p)
        g, ij, kl = self.g - min(self.g.min(), 0), (..., None, None), (None, None)
        born = np.einsum("ikl,j->ijkl", self.q, rho) + np.einsum("jkl,i->ijkl", self.q, rho)
        gained = np.einsum("lj,ki->ijkl", v, d) + np.einsum("ki,lj->ijkl", v, d)
        lost = np.einsum("jl,ik->ijkl", v, d) + np.einsum("ik,jl->ijkl", v, d)
        plus = (g[kl] * p[ij] + gained + self.r / 2 * born) * p[kl]
        minus = ((g[ij] + self.r) * p[kl] + lost) * p[ij]
        both = (plus > 0) & (minus > 0)
        force = np.log(plus[both]) - np.log(minus[both])
        return (plus - minus)[both] @ force, abs(plus - minus)[~both].sum()

    def _linearised(self, function, p):
        """A basis of the symmetric perturbations that sum to 0, and the derivative along each."""
        units = np.eye(self.size**2).reshape(-1, self.size, self.size)
        asymmetry = (units - units.transpose(0, 2, 1)).reshape(len(units), -1)
        basis = null_space(np.vstack([asymmetry, np.ones(len(units))]))
        steps = [function(p + 1e-40j * x.reshape(p.shape)).imag.ravel() * 1e40 for x in basis.T]
        return basis, np.transpose(steps)

    def polished(self, p):
        for _ in range(30):
            basis, image = self._linearised(self.rate, p)
            p = p - (basis @ np.linalg.lstsq(image, self.rate(p).ravel())[0]).reshape(p.shape)
        return p

    def leading_eigenvalue(self, p):
        if self.keys.get("dynamics") == "discrete":
            basis, image = self._linearised(self.generation, p)
            return self.r * np.log(abs(np.linalg.eigvals(basis.T @ image)).max())
        basis, image = self._linearised(self.rate, p)
        return np.linalg.eigvals(basis.T @ image).real.max()

    def gp_margin(self, p):
        basis, image = self._linearised(self.rate, p)
        weighted = basis.T / p.ravel()
        form = -weighted @ image
        return eigh((form + form.T) / 2, weighted @ basis, eigvals_only=True)[0]


class Run:
    """A point's `p` and `population` at its output times, and its two crossings."""

    def __init__(self, keys, method="DOP853", rtol=1e-11, atol=1e-150):
        self.keys, self.times = keys, np.array(keys["time"]["times"], float)
        final = Literal(self._scheduled(np.inf))
        self.target = final.g == final.g.min()
        if "target" in keys.get("analysis", {}):
            self.target = final.state(dict.fromkeys(keys["analysis"]["target"], 1)) > 0
        self.levels = {
            "wait_time": keys.get("analysis", {}).get("onset", 0.1),
            "takeover_time": 0.5,
        }
        self.crossings = dict.fromkeys(self.levels, np.nan)
        self.p, self.population, self._pieces = [], [], []
        start = final.state(keys.get("initial", "uniform"))
        if keys.get("dynamics") == "discrete":
            self._generations(start)
        else:
            self._integrate(start, {"method": method, "rtol": rtol, "atol": atol})
        self.p = np.array(self.p)

    def _scheduled(self, t):
        keys = self.keys
        for entry in sorted(keys.get("schedule", []), key=lambda entry: entry["at"]):
            for path, value in entry["set"].items() if entry["at"] <= t else ():
                keys = changed(keys, path, lambda _, value=value: value)
        return keys

    def model(self, t, since=None):
        keys = self._scheduled(t if since is None else since)
        for path, sine in self.keys.get("forcing", {}).items():
            wave = sine["amplitude"] * np.sin(2 * np.pi * t / sine["period"])
            keys = changed(keys, path, lambda value, wave=wave: value + wave)
        return Literal(keys)

    def _note(self, t, p):
        for name, level in self.levels.items():
            if np.isnan(self.crossings[name]) and p[self.target].sum() >= level - 1e-15:
                self.crossings[name] = t

    def _generations(self, p):
        model, done = self.model(0), 0
        self._note(0, p)
        for t in self.times:
            while done < np.floor(t * model.r + 1e-9):
                p, done = model.generation(p), done + 1
                self._note(done / model.r, p)
            self.p.append(p)

    def _integrate(self, p, options):
        pulses = self.keys.get("migration", {}).get("pulses", [])
        events = [event["at"] for event in [*pulses, *self.keys.get("schedule", [])]]
        stops = sorted({0, *self.times, *(t for t in events if t < self.times[-1])})
        log_total = np.log(self.keys.get("population", {"initial": 1})["initial"])
        for start, end in itertools.zip_longest(stops, stops[1:]):
            for pulse in (pulse for pulse in pulses if pulse["at"] == start):
                p = (1 - pulse["fraction"]) * p + pulse["fraction"] * self.model(start).source
            self._note(start, p)
            if start in self.times:
                self.p.append(p)
                self.population.append(np.exp(log_total))
            if end is not None:
                p, log_total = self._piece(p, log_total, start, end, options)

    def _piece(self, p, log_total, start, end, options):
        static = self.model(start)

        def rate(t, y):
            model = self.model(start + t, start) if "forcing" in self.keys else static
            state, growth = y[:-1].reshape(p.shape), 0
            if "population" in self.keys:
                crowding = model.keys["population"]["crowding"] * np.exp(y[-1])
                growth = model.r - (model.g * state).sum() - crowding
            return np.concatenate([model.rate((state + state.T) / 2).ravel(), [growth]])

        events = [
            lambda _, y, level=level: y[:-1][self.target.ravel()].sum() - level
            for level in self.levels.values()
        ]
        options = options | {"atol": np.append(np.full(p.size, options["atol"]), 1e-12)}
        y = np.append(p, log_total)
        with np.errstate(over="ignore", invalid="ignore"):
            solved = solve_ivp(
                rate,
                (0, end - start),
                y,
                events=events,
                dense_output=True,
                first_step=min(1e-8, end - start),
                **options,
            )
        assert solved.success, solved.message
        self._pieces.append((start, solved.sol))
        for name, found in zip(self.levels, solved.t_events, strict=True):
            if len(found) and np.isnan(self.crossings[name]):
                self.crossings[name] = start + found[0]
        return solved.y[:-1, -1].reshape(p.shape), solved.y[-1, -1]

    def variables(self):
        """What a dataset should hold, by name."""
        models, p = [self.model(t) for t in self.times], self.p
        first, second = np.triu_indices(models[0].size)
        rho, s, allele = p.sum(axis=2), models[0].s, np.array(models[0].haplotypes)
        wild = allele == 0
        found = self.crossings | {
            "frequency": p[:, first, second] * np.where(first == second, 1, 2),
            "mean_s": rho @ s,
            "var_s": rho @ s**2 - (rho @ s) ** 2,
            "target_frequency": p[:, self.target].sum(axis=1),
            "entropy": -(p * np.log(np.where(p > 0, p, 1))).sum(axis=(1, 2)),
            "heterozygosity": (p * (allele[:, None] != allele[None]).mean(axis=2)).sum(axis=(1, 2)),
            "mean_viability": [1 - (m.g * x).sum() for m, x in zip(models, p, strict=True)],
        }
        if len(models[0].counts) > 1:
            both, single = rho @ (wild[:, :-1] & wild[:, 1:]), rho @ wild
            found["linkage_disequilibrium"] = both - single[:, :-1] * single[:, 1:]
        if "population" in self.keys:
            found["population"] = self.population
        if self.keys.get("dynamics") != "discrete":
            currents = [m.entropy_production(x) for m, x in zip(models, p, strict=True)]
            found["entropy_production"], found["one_way_flux"] = np.transpose(currents)
        return found

    def peak(self):
        """The chosen peak of entropy production, in a run without events or forcing."""
        model = self.model(0)

        def production(t):
            start, dense = next(piece for piece in reversed(self._pieces) if piece[0] <= t)
            p = dense(t - start)[:-1].reshape(model.size, -1)
            return model.entropy_production((p + p.T) / 2)[0]

        end = self.times[-1]
        times = np.append(np.geomspace(1e-6, end / 50, 150)[:-1], np.linspace(end / 50, end, 400))
        values = np.array([production(t) for t in times])
        peaks = [
            minimize_scalar(lambda t: -production(t), times[n - 1 : n + 2].tolist())
            for n in find_peaks(values, height=1e-9, prominence=0.01 * values)[0]
        ]
        if not peaks:
            return {"peak_time": None, "peak_height": None}
        takeover = self.crossings["takeover_time"]
        best = min(peaks, key=lambda peak: abs(peak.x - takeover) if takeover > 0 else peak.fun)
        return {"peak_time": best.x, "peak_height": -best.fun}

    def is_settled(self):
        model, p = self.model(self.times[-1]), self.p[-1]
        rate = model.rate(p)
        still = (abs(rate) < 1e-6).all() and (rate <= 1e-6 * p).all()
        return still and abs(model.polished(p) - p).max() <= 1e-3
