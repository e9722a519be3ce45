"""The families in mpmath, from the formulas of *Loss Models*. Nothing here comes from the library."""

from itertools import product

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60


def incomplete_beta(a, b, x, rest):
    """I_x(a, b) and its complement, where rest = 1 - x. The tail that is summed has only positive terms."""
    if x > (a + 1) / (a + b + 2):
        return incomplete_beta(b, a, rest, x)[::-1]
    below = x**a * rest**b / (a * mp.beta(a, b)) * mp.hyp2f1(a + b, 1, a + 1, x, maxterms=10**6)
    return below, 1 - below


def incomplete_gamma(a, x):
    if x < a + 40 * mp.sqrt(a) + 40 and (x < a + 1 or a > 1000):
        with mp.extradps(400 if x > a + 1 else 0):
            below = x**a * mp.exp(-x) / mp.gamma(a + 1) * mp.hyp1f1(1, a + 1, x, maxterms=10**6)
            return below, 1 - below
    above = mp.gammainc(a, x, regularized=True)
    return 1 - above, above


class TransformedBeta:
    def __init__(self, alpha, gamma, tau, theta):
        self.alpha, self.gamma, self.tau, self.theta = map(mp.mpf, (alpha, gamma, tau, theta))
        self.orders = -tau * gamma, alpha * gamma

    def pdf(self, x):
        u, a, b = (x / self.theta) ** self.gamma, self.alpha, self.tau
        return self.gamma * u**b / (x * (1 + u) ** (a + b) * mp.beta(a, b))

    def tails(self, x):
        u = (x / self.theta) ** self.gamma
        return incomplete_beta(self.tau, self.alpha, u / (1 + u), 1 / (1 + u))

    def moment(self, k):
        step = k / self.gamma
        return self.theta**k * mp.rf(self.tau, step) * mp.rf(self.alpha, -step)


class TransformedGamma:
    """With a negative tau, the inverse transformed gamma."""

    def __init__(self, alpha, tau, theta):
        self.alpha, self.tau, self.theta = map(mp.mpf, (alpha, tau, theta))
        self.orders = (-alpha * tau, mp.inf) if tau > 0 else (-mp.inf, -alpha * tau)

    def pdf(self, x):
        u = (x / self.theta) ** self.tau
        return abs(self.tau) * u**self.alpha * mp.exp(-u) / (x * mp.gamma(self.alpha))

    def tails(self, x):
        return incomplete_gamma(self.alpha, (x / self.theta) ** self.tau)[:: 1 if self.tau > 0 else -1]

    def moment(self, k):
        return self.theta**k * mp.rf(self.alpha, k / self.tau)


class LogMoyal:
    """Bhati and Ravi (2018)."""

    def __init__(self, alpha, beta):
        self.alpha, self.beta = mp.mpf(alpha), mp.mpf(beta)
        self.orders = -mp.inf, 1 / (2 * beta)

    def pdf(self, x):
        u = (self.alpha / x) ** (1 / self.beta)
        return mp.sqrt(u) * mp.exp(-u / 2) / (mp.sqrt(2 * mp.pi) * self.beta * x)

    def tails(self, x):
        root = mp.sqrt((self.alpha / x) ** (1 / self.beta) / 2)
        return mp.erfc(root), mp.erf(root)

    def moment(self, k):
        return self.alpha**k * 2 ** (-k * self.beta) * mp.gamma(0.5 - k * self.beta) / mp.sqrt(mp.pi)


class Lognormal:
    orders = -mp.inf, mp.inf

    def __init__(self, mu, sigma):
        self.mu, self.sigma = mp.mpf(mu), mp.mpf(sigma)

    def pdf(self, x):
        return mp.npdf(mp.log(x), self.mu, self.sigma) / x

    def tails(self, x):
        z = (mp.log(x) - self.mu) / self.sigma
        return mp.ncdf(z), mp.ncdf(-z)

    def moment(self, k):
        return mp.exp(k * self.mu + (k * self.sigma) ** 2 / 2)


class InverseGaussian:
    orders = -mp.inf, mp.inf

    def __init__(self, mu, theta):
        self.mu, self.theta = mp.mpf(mu), mp.mpf(theta)

    def pdf(self, x):
        z = (x - self.mu) / self.mu
        return mp.sqrt(self.theta / (2 * mp.pi * x**3)) * mp.exp(-self.theta * z**2 / (2 * x))

    def tails(self, x):
        root = mp.sqrt(self.theta / x)
        z, y = root * (x - self.mu) / self.mu, root * (x + self.mu) / self.mu
        second = mp.exp(2 * self.theta / self.mu) * mp.ncdf(-y)
        return mp.ncdf(z) + second, mp.ncdf(-z) - second

    def moment(self, k):
        shape = self.theta / self.mu
        return self.mu**k * mp.besselk(k - 0.5, shape) / mp.besselk(0.5, shape)


class Stoppa:
    def __init__(self, alpha, tau, theta):
        self.alpha, self.tau, self.theta = map(mp.mpf, (alpha, tau, theta))
        self.orders = -mp.inf, alpha

    def pdf(self, x):
        u = (self.theta / x) ** self.alpha
        return self.tau * self.alpha * u * (1 - u) ** (self.tau - 1) / x if x > self.theta else mp.zero

    def tails(self, x):
        log_cdf = self.tau * mp.log1p(-min((self.theta / x) ** self.alpha, 1))
        return (mp.exp(log_cdf), -mp.expm1(log_cdf)) if x > self.theta else (mp.zero, mp.one)

    def moment(self, k):
        return self.theta**k * self.tau * mp.beta(1 - k / self.alpha, self.tau)


class Folded:
    """The absolute value of mu + sigma T. With no nu, T is normal."""

    def __init__(self, mu, sigma, nu=None):
        self.mu, self.sigma, self.nu = mp.mpf(mu), mp.mpf(sigma), nu and mp.mpf(nu)

    def _density(self, t):
        nu = self.nu
        return (1 + t * t / nu) ** (-(nu + 1) / 2) / mp.sqrt(nu) / mp.beta(nu / 2, 0.5) if nu else mp.npdf(t)

    def _above(self, t):
        if not (nu := self.nu):
            return mp.ncdf(-t)
        far = incomplete_beta(nu / 2, mp.mpf(0.5), nu / (nu + t * t), t * t / (nu + t * t))[0] / 2
        return far if t > 0 else 1 - far

    def pdf(self, x):
        return sum(self._density((x + side * self.mu) / self.sigma) for side in (-1, 1)) / self.sigma

    def tails(self, x):
        low, high = (self.mu - x) / self.sigma, (self.mu + x) / self.sigma
        return self._above(low) - self._above(high), self._above(-low) + self._above(high)


TEXTBOOK = {
    "folded_normal": Folded,
    "folded_cauchy": lambda mu, sigma: Folded(mu, sigma, 1),
    "folded_t": Folded,
    "transformed_beta": TransformedBeta,
    "burr": lambda alpha, gamma, theta: TransformedBeta(alpha, gamma, 1, theta),
    "inverse_burr": lambda tau, gamma, theta: TransformedBeta(1, gamma, tau, theta),
    "generalized_pareto": lambda alpha, tau, theta: TransformedBeta(alpha, 1, tau, theta),
    "pareto": lambda alpha, theta: TransformedBeta(alpha, 1, 1, theta),
    "inverse_pareto": lambda tau, theta: TransformedBeta(1, 1, tau, theta),
    "loglogistic": lambda gamma, theta: TransformedBeta(1, gamma, 1, theta),
    "paralogistic": lambda alpha, theta: TransformedBeta(alpha, alpha, 1, theta),
    "inverse_paralogistic": lambda tau, theta: TransformedBeta(1, tau, tau, theta),
    "transformed_gamma": TransformedGamma,
    "gamma": lambda alpha, theta: TransformedGamma(alpha, 1, theta),
    "weibull": lambda tau, theta: TransformedGamma(1, tau, theta),
    "exponential": lambda theta: TransformedGamma(1, 1, theta),
    "inverse_transformed_gamma": lambda alpha, tau, theta: TransformedGamma(alpha, -tau, theta),
    "inverse_gamma": lambda alpha, theta: TransformedGamma(alpha, -1, theta),
    "inverse_weibull": lambda tau, theta: TransformedGamma(1, -tau, theta),
    "inverse_exponential": lambda theta: TransformedGamma(1, -1, theta),
    "log_moyal": LogMoyal,
    "lognormal": Lognormal,
    "inverse_gaussian": InverseGaussian,
    "stoppa": Stoppa,
    "single_pareto": lambda alpha, theta: Stoppa(alpha, 1, theta),
}


def log_tails(textbook, x):
    """The log CDF and log survival, each with its own digits."""
    below, above = textbook.tails(mp.mpf(x))
    return (mp.log(below), mp.log1p(-below)) if below < above else (mp.log1p(-above), mp.log(above))


def grid(family, shapes, scale=1.7):
    """A family's parameters, with every combination of these shapes."""
    for values in product(shapes, repeat=len(family.shapes)):
        yield {family.scale: scale, **dict(zip(family.shapes, values, strict=True))}


def typical(family, shift=0.0):
    """Parameters at which every family has a mode, and most have a variance."""
    shapes = dict(zip(family.shapes, (2.6 + shift, 1.7 + shift, 1.3), strict=False))
    if family.name == "log_moyal" or family.name == "lognormal":
        shapes = {name: 0.5 / value for name, value in shapes.items()}
    return {name: shapes.get(name, 1.7 + shift) for name in family.parameters}
