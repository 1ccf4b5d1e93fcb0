"""Standby blocks and priority ANDs over lives whose rates change with age, by numerical integration.

Functions of time are kept as splines of their logarithm over the logarithm of time, where power laws are
straight. An integral over 0 < u < t uses the trapezoid rule in log(u / (t − u)), which resolves both ends.
Every integrand is positive, so small values keep their relative accuracy.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import make_interp_spline

from tieset.contracts.method import Refusal
from tieset.model.components import Component, Exponential
from tieset.model.lives import LifeDistribution
from tieset.solvers.compiled import Array
from tieset.solvers.dynamics.plant import Block, Plant
from tieset.solvers.lives.laws import RUN_OUT, Chances, Distributions, Exponentials, times_at

WORST_ERROR = 1e-4
MOST_POINTS = 3e8
_TINY = 1e-300
_LARGEST_EXPONENT = 709.0  # Of e, in a float.
_FINENESSES = (2.0, 4.0)
Curve = Callable[[Array], Array]


class _Life:
    """A member's life, with what the grid must know of it.

    ``scale`` is the time at which its cumulative hazard is 1, or NaN if it never fails. Before ``onset`` that hazard is
    a power of the time, or too small to count, and by ``end`` the life has run out. ``powers`` are the hazard's
    exponents in between.
    """

    def __init__(self, unit: Component) -> None:
        self.dormant = unit.standby_failure_rate
        hazards = np.exp([-575.0, -200.0, -100.0, -50.0, *range(-25, 7), math.log(RUN_OUT)])
        if isinstance(unit.life, LifeDistribution):
            self.law: Distributions | Exponentials = Distributions([unit.life])
            times, self.scale = times_at(unit.life, hazards), float(times_at(unit.life, 1.0))
        else:
            assert isinstance(unit.life, Exponential)
            self.law = Exponentials.of([unit.life])
            self.scale = 1 / unit.life.failure_rate if unit.life.failure_rate else math.nan
            times = hazards * self.scale
        with np.errstate(all="ignore"):
            powers = np.diff(np.log(hazards)) / np.diff(np.log(times))
        first = next((at for at in (4, 3, 2, 1) if math.isclose(powers[at - 1], powers[at], rel_tol=1e-9)), 0)
        first = max(first, int(np.argmax(times > _TINY)))
        self.onset, self.end, self.powers = float(times[first]), float(times[-1]), powers[first:].round(9).tolist()

    def at(self, times: Array) -> Chances:
        """Return the chances at some times, in the shape of their array."""
        return Chances(*(values.reshape(times.shape) for values in self.law.at(times.ravel())))


class _Grid:
    """The times at which curves are kept, and the points and weights of an integral up to each of them."""

    def __init__(self, lives: Sequence[_Life], others: Sequence[_Life], fineness: float) -> None:
        every = [life for life in (*lives, *others) if not math.isnan(life.scale)]
        powers = [1.0, *(power for life in every for power in life.powers)]
        if not all(0 < power < math.inf for power in powers):
            raise Refusal("one of its lives starts or ends too abruptly to integrate", instead=["simulation"])
        flattest, steepest = min(powers), max(powers)
        scales = [life.scale for life in every] + [1 / life.dormant for life in every if life.dormant]
        self.earliest = min(scales)
        onsets = [math.log(life.onset) for life in every]
        onsets += [-math.log(life.dormant) - 25 for life in every if life.dormant]
        first = min(onsets)  # Before it, every curve is a power law.
        last = math.log(sum(life.end for life in lives))
        log_step = 0.04 / steepest / fineness
        # Past ``even``, one end of an integral is a power law, so the steps may grow.
        step, even = 0.3 / steepest / fineness, last - math.log(min(scales)) + 2
        reach = even + math.log(30 / flattest)
        points = math.ceil((last + 0.1 - first) / log_step) * math.ceil(2 * reach / step) * len(lives)
        if points > MOST_POINTS or reach + 30 / flattest > _LARGEST_EXPONENT:
            raise Refusal("its lives are too many, too steep or too flat to integrate", instead=["simulation"])
        self.logs, x = np.arange(first, last + 0.1, log_step), np.arange(-reach, reach, step)
        odds = np.exp(x + 2 * math.exp(-even) * np.sinh(x))
        self.before, self.after = odds / (1 + odds), 1 / (1 + odds)
        self.weights = step * (1 + 2 * math.exp(-even) * np.cosh(x)) * self.before * self.after
        self.times = np.exp(self.logs)
        if not all(np.isfinite(life.at(self.times[:1] * self.before[0]).density).all() for life in lives):
            raise Refusal("one of its lives starts too abruptly to integrate", instead=["simulation"])

    def integral(self, first: Curve, second: Callable[[Array, Array], Array]) -> Array:
        """Return, for each time t of the grid, the integral over u of ``first(u) × second(u, t − u)``."""
        parts = np.array_split(self.times[:, None], 1 + len(self.times) * len(self.before) // 2**18)
        # Near 0, the product of two densities can overflow unless t comes first.
        integrands = (t * first(t * self.before) * second(t * self.before, t * self.after) for t in parts)
        return np.concatenate([values @ self.weights for values in integrands], -1)

    def curve(self, values: Array) -> Curve:
        """Return the spline through some values. Before the grid it is a power law, and after it a constant."""
        logs, first = np.log(np.maximum(values, _TINY)), self.logs[0]
        spline = make_interp_spline(self.logs, logs, k=5)
        power = (logs[1] - logs[0]) / (self.logs[1] - first)

        def at(times: Array) -> Array:
            x = np.log(np.maximum(times, _TINY))
            found = np.exp(spline(np.clip(x, first, self.logs[-1])) + power * np.minimum(x - first, 0))
            return np.asarray(np.where(found > 1e-250, found, 0.0))

        return at


class IntegratedBlock:
    """A plant that is one block or priority AND. ``error`` is relative, from halving the steps."""

    recovers = False

    def __init__(self, plant: Plant) -> None:
        _, self._curves = _solve(plant, 1.0)
        for fineness in _FINENESSES:
            coarse, (grid, self._curves) = self._curves, _solve(plant, fineness)
            self._span = grid.earliest, float(grid.times[-1] * 1.001)
            self.error = _relative_difference(coarse, self._curves, grid.times * 1.001)
            if self.error <= WORST_ERROR:
                return
        raise Refusal(f"integrating its lives left a relative error of {self.error:.1g}", instead=["simulation"])

    def span(self) -> tuple[float, float]:
        """Return the shortest time scale, and a time after which nothing changes any more."""
        return self._span

    def at(self, times: Array) -> Chances:
        """Return the chances, with a row for each time."""
        failed, working, density = (curve(times)[:, None] for curve in self._curves)
        return Chances(np.minimum(failed, 1.0), np.where(failed < 0.5, 1 - failed, working), density)


def has_grid(plant: Plant) -> bool:
    """Return whether the lives of a block fit the grids that every integration needs. It integrates nothing."""
    try:
        _Grid(*_lives(plant), _FINENESSES[0])
    except Refusal:
        return False
    return True


def _relative_difference(coarse: list[Curve], fine: list[Curve], times: Array) -> float:
    """Return the largest relative difference between two solutions, wherever a chance is above 1e-30."""
    gaps = [1e-12]
    for rough, close, weight in zip(coarse, fine, (1, 1, times), strict=True):
        values = close(times)
        significant = values * weight > 1e-30
        gaps.append(np.abs(rough(times)[significant] / values[significant] - 1).max(initial=0))
    return float(np.max(gaps))


def _lives(plant: Plant) -> tuple[list[_Life], list[_Life]]:
    """Return the lives of the members in order, and that of the switch if there is one."""
    if not plant.blocks:
        return [_Life(plant.units[(literal >> 1) - 1]) for literal in plant.structure.nodes[-1].inputs], []
    block = plant.blocks[0]
    switch = [] if block.switch is None else [_Life(plant.units[block.switch])]
    return [_Life(plant.units[member]) for member in block.members], switch


def _solve(plant: Plant, fineness: float) -> tuple[_Grid, list[Curve]]:
    lives, switch = _lives(plant)
    grid = _Grid(lives, switch, fineness)
    if plant.blocks:
        values = _standby(grid, plant.blocks[0], lives, switch[0] if switch else _Life(Component(Exponential(0.0))))
    else:
        values = _in_order(grid, lives)
    return grid, [grid.curve(column) for column in values]


def _in_order(grid: _Grid, lives: list[_Life]) -> Chances:
    """Return the chances that some lives have all ended, in the order given."""
    failed, working, density = lives[0].at(grid.times)
    for life in lives[1:]:
        density = life.at(grid.times).density * failed
        failed = _accumulated(grid, grid.curve(density))
        working = 1 - failed
    return Chances(failed, working, density)


def _accumulated(grid: _Grid, density: Curve) -> Array:
    """Return the integral from 0 to each time of the grid, by Gauss-Legendre quadrature on each of its steps."""
    points, weights = np.polynomial.legendre.leggauss(6)
    step = grid.logs[1] - grid.logs[0]
    times = np.exp(grid.logs[:-1, None] + step * (points + 1) / 2)
    first = grid.times[0] * density(grid.times[0] * grid.before) @ grid.weights
    return np.cumsum([first, *((times * density(times)) @ weights * step / 2)])


def _standby(grid: _Grid, block: Block, lives: list[_Life], switch: _Life) -> Chances:
    """Return the chances of a standby block with one member in service, by convolution of the members' lives.

    ``called`` is the density of the time at which a member is asked to take over, as if the switch never wore out.
    """
    times = grid.times
    worn, sound, _ = switch.at(times)
    _, working, called = lives[0].at(times)

    def no_takeover(position: int) -> Array:
        no_spare = np.prod([-np.expm1(-life.dormant * times) for life in lives[position:]], axis=0)
        return np.asarray(block.on_demand.failed + block.on_demand.working * no_spare)

    density = called * (worn + sound * no_takeover(1))
    for position, life in enumerate(lives[1:], 1):
        starts = grid.curve(called * np.exp(-life.dormant * times) * block.on_demand.working)
        ends, survives, ends_after_wear = _period_in_service(grid, starts, life, switch)
        working = working + survives
        density = density + ends_after_wear + sound * ends * no_takeover(position + 1)
        called = called * -np.expm1(-life.dormant * times) + ends
    return Chances(_accumulated(grid, grid.curve(density)), working, density)


def _period_in_service(grid: _Grid, starts: Curve, life: _Life, switch: _Life) -> Array:
    """Return a spare's density of failing, its chance of running, and its density of failing after the switch has."""

    def integrands(u: Array, age: Array) -> Array:
        own, then, now = life.at(age), switch.at(u), switch.at(u[:, :1] + age[:, :1])
        wear = np.where(now.failed < 0.5, now.failed - then.failed, then.working - now.working)
        return np.array([own.density, then.working * own.working, np.maximum(wear, 0) * own.density])

    return grid.integral(starts, integrands)
