"""A law whose VaR is exceeded as often as it says, although it is estimated."""

from tsrisk.tails.law import Law, Risk, Sample


class PredictiveLaw(Law):
    """`law`, read half an observation further out.

    The chance of exceeding an estimated quantile is convex in its error, so errors do not cancel. The log of that
    chance has a variance of about 1/(n p), which raises its mean from p to p + 1/(2n). Beyond the sample, p is halved.
    """

    def __init__(self, sample: Sample, law: Law) -> None:
        super().__init__(sample)
        self.plain, self._step = law, 0.5 / sample.n
        self.gamma, self.k, self.flags = law.gamma, law.k, law.flags

    def _aim(self, p: float) -> float:
        return max(p - self._step, p / 2)

    def _risk(self, p: float) -> Risk:
        return self.plain.risk(self._aim(p))

    def choice_errors(self, p: float) -> tuple[float, float]:
        return self.plain.choice_errors(self._aim(p))

    def quantile(self, p: float) -> float:
        return self.plain.quantile(self._aim(p))

    def survival(self, x: float) -> float:
        aimed = self.plain.survival(x)
        return min(aimed + self._step, 2 * aimed, 1 - self._step)
