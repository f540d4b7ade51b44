"""A law whose VaR is exceeded as often as it says, although it is estimated."""

from tsrisk.tails.law import Law, Risk, Sample


def aim(p: float, n: int) -> float:
    return max(p - 0.5 / n, p / 2)


def missed(aimed: float, n: int) -> float:
    """The inverse of `aim`."""
    return min(aimed + 0.5 / n, 2 * aimed, 1 - 0.5 / n)


class PredictiveLaw(Law):
    """`law`, read half an observation further out.

    The chance of exceeding an estimated quantile is convex in its error, so errors do not cancel. The log of that
    chance has a variance of about 1/(n p), which raises its mean from p to p + 1/(2n). Beyond the sample, p is halved.
    """

    def __init__(self, sample: Sample, law: Law) -> None:
        super().__init__(sample)
        self.plain = law
        self.gamma, self.k, self.flags = law.gamma, law.k, law.flags

    def _risk(self, p: float) -> Risk:
        return self.plain.risk(aim(p, self.n))

    def choice_errors(self, p: float) -> tuple[float, float]:
        return self.plain.choice_errors(aim(p, self.n))

    def quantile(self, p: float) -> float:
        return self.plain.quantile(aim(p, self.n))

    def survival(self, x: float) -> float:
        return missed(self.plain.survival(x), self.n)
