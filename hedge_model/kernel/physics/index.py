"""The chemotactic index and its first two derivatives, eight nodes at a time."""

from ..compiler.jit import inlined
from ..compiler.simd import Vector, exp, fma, log, polynomial, sqrt
from .coefficients import CURVATURE, KNEE, SLOPE, VALUE


@inlined
def index(x: Vector, hill_n: float) -> tuple[Vector, Vector, Vector]:
    """CI(x), x CI'(x) and x^2 CI''(x): the paper's index if `hill_n` is 0, else Hill's.

    The powers of x keep all three finite at any SNR. A caller that drops the derivatives does not pay
    for them, since this is inlined.
    """
    if hill_n > 0:
        odds = exp(hill_n * log(x))
        rest = 1.0 / (1.0 + odds)
        value = odds * rest
        first = hill_n * value * rest
        return value, first, first * (hill_n * (rest - value) - 1.0)
    over = 1.0 / (x + KNEE)
    z = x * over
    t = fma(z, 2.0, -1.0)
    root = sqrt(z)
    falling = root * (KNEE * over)
    return root * polynomial(VALUE, t), falling * polynomial(SLOPE, t), falling * polynomial(CURVATURE, t)
