"""Each algorithm's update rule for one tile of bands.

All update `w += P X* c`. From the errors `e`, the matrix `R = Xᵀ P X*` and the regulariser `α`, a
rule chooses the vector `c`. Equation numbers are those of Ferrer, de Diego and Gonzalez (2023).
"""

from typing import NamedTuple

from ...compiled.kernels import inline
from ...compiled.lanes import Lanes, complex_lanes, conj, lanes, minimum, power, real
from ...compiled.tiles import Tiles
from ..units import HOPS_PER_WINDOW, TINY, pace

RULES = ("vss-apl", "ap", "nlms", "ap2", "apl-i")
VSS_APL, AP, NLMS, AP2, APL_I = range(len(RULES))
ROUND_OFF = 1e-4  # AP's regulariser is at least this share of R, or float32 could not solve it.
AP2_PACE = pace(0.05)  # This is Zipf's β.


class StepRule(NamedTuple):
    """Which rule it is, and what the rules work on."""

    rule: int
    order: int
    errors: Tiles  # [tile, age]: e
    gram: Tiles  # [row, column]: R, for the tile at hand.
    steps: Tiles  # [age]: c, for the tile at hand.
    factors: Tiles  # [row, column]: AP's workspace.
    past_errors: Tiles  # [tile, age]: only AP2 needs them.
    correlation: Tiles  # AP2's p.
    error_power: Tiles  # AP2's q.


def create(algorithm: str, order: int, tiles: int) -> StepRule:
    return StepRule(
        rule=RULES.index(algorithm),
        order=order,
        errors=Tiles(tiles, order, complex),
        gram=Tiles(order, order, complex),
        steps=Tiles(max(order, 2), 1, complex),
        factors=Tiles(order, order, complex),
        past_errors=Tiles(tiles, HOPS_PER_WINDOW, complex),
        correlation=Tiles(tiles, 1, complex),
        error_power=Tiles(tiles),
    )


@inline
def choose(s: StepRule, tile: int, alpha: Lanes) -> Lanes:
    """Fill `s.steps` and age the errors. Returns the share of a full step that was taken."""
    share = _ap2_share(s, tile) if s.rule == AP2 else lanes(1.0)
    if s.rule == AP:
        _solve(s, tile, alpha)
    else:
        step = share * _scalar_step(s, tile, alpha)
        for j in range(s.order):
            s.steps[j] = step * s.errors[tile, j]
    # The next frame's older errors are this frame's a-posteriori errors, e - R c.
    for i in range(s.order - 2, -1, -1):
        error = s.errors[tile, i]
        for j in range(s.order):
            error -= s.gram[i, j] * s.steps[j]
        s.errors[tile, i + 1] = error
    return share


@inline
def rest(s: StepRule, tile: int) -> None:
    """Age the errors of a frame in which the weights stay as they are."""
    for age in range(s.order - 1, 0, -1):
        s.errors[tile, age] = s.errors[tile, age - 1]


@inline
def _scalar_step(s: StepRule, tile: int, alpha: Lanes) -> Lanes:
    scale = 1 / (real(s.gram[0, 0]) + alpha)  # It keeps the products below within float32.
    if s.order == 1:
        return scale  # NLMS, eq. (3)
    energy = lanes(TINY)
    projected = twice_projected = lanes(0.0)
    for i in range(s.order):
        row = complex_lanes(0.0, 0.0)
        for j in range(s.order):
            row += s.gram[i, j] * s.errors[tile, j]
        row *= scale
        energy += power(s.errors[tile, i])  # ‖e‖²
        projected += real(row * conj(s.errors[tile, i]))  # ‖X e‖²
        twice_projected += power(row)  # ‖XᵀX e‖²
    if s.rule == APL_I:  # eq. (12), regularised as eq. (23) is
        return scale * projected / (twice_projected + scale * alpha * projected + TINY)
    return scale * energy / (projected + scale * alpha * energy)  # eq. (23)


@inline
def _solve(s: StepRule, tile: int, alpha: Lanes) -> None:
    """Eq. (5): c = (R + αI)⁻¹ e, by elimination."""
    a, c = s.factors, s.steps
    for i in range(s.order):
        c[i] = s.errors[tile, i]
        for j in range(s.order):
            a[i, j] = s.gram[i, j]
        a[i, i] += complex_lanes(alpha + ROUND_OFF * real(a[i, i]), 0.0)
    for i in range(s.order):
        for below in range(i + 1, s.order):
            factor = a[below, i] / real(a[i, i])
            c[below] -= factor * c[i]
            for j in range(i + 1, s.order):
                a[below, j] -= factor * a[i, j]
    for i in range(s.order - 1, -1, -1):
        for j in range(i + 1, s.order):
            c[i] -= a[i, j] * c[j]
        c[i] = c[i] / real(a[i, i])


@inline
def _ap2_share(s: StepRule, tile: int) -> Lanes:
    """Zipf's eq. (4.16), p²/q². Adjacent frames overlap, so p uses the first lag that does not."""
    error = s.errors[tile, 0]
    earlier = s.past_errors[tile, HOPS_PER_WINDOW - 1]
    for age in range(HOPS_PER_WINDOW - 1, 0, -1):
        s.past_errors[tile, age] = s.past_errors[tile, age - 1]
    s.past_errors[tile, 0] = error
    s.correlation[tile] += AP2_PACE * (error * conj(earlier) - s.correlation[tile])
    s.error_power[tile] += AP2_PACE * (power(error) - s.error_power[tile])
    return minimum(power(s.correlation[tile] / (s.error_power[tile] + TINY)), 1.0)
