"""Seeded random links of one to five regenerated hops. Seeds under 100,000 are for tuning, and the rest for reports."""

import math
import random

import numpy as np

from support.exact_links.hops import BPSK, NRZ, ClippedSum, Diversity, Format, Hop, Repeated, Sum, Transponder, Vote
from support.exact_links.impairments import Echoes, Lognormal, Noise, Shadowing
from support.exact_links.link import in_series, q_inverse, rounded

HOP_COUNTS = {1: 45, 2: 25, 3: 15, 4: 8, 5: 7}  # in 100 links
QPSK = Format("qam", 4)
MULTILEVEL = [Format("pam", 4), Format("pam", 8), Format("qam", 16), Format("qam", 64), Format("qam", 256)]


def generated(seed, ber=None):
    """A link with a BER between 1e-15 and 1e-6, or else near `ber`.

    Another `ber` keeps the wiring. It changes the noise, and how rare the rare events are, so that they still matter.
    """
    return in_series(*recipe(seed, ber))


def recipe(seed, ber=None):
    """The link's name, its hops, and their error rates."""
    dice = random.Random(seed)
    drawn = 10 ** dice.uniform(-15, -6)
    (count,) = dice.choices(list(HOP_COUNTS), list(HOP_COUNTS.values()))
    decades = (-4, -1) if dice.random() < 0.3 else (-0.5, 0.5)  # one hop dominates, or all are alike
    shares = [1, *(10 ** dice.uniform(*decades) for _ in range(count - 1))]
    dice.shuffle(shares)
    rates, hops = [(ber or drawn) * share / sum(shares) for share in shares], []
    for rate in rates:
        # Two hops with echoes would fail on the same data, and their errors would not be independent.
        hops.append(_Draw(dice, rate, may_echo=not any(hop.echoes for hop in hops)).hop())
    return " > ".join(map(str, hops)), hops, rates


class _Draw:
    """Draws one hop for an error rate. The costlier a receiver's exact rate, the fewer echoes and fades it gets."""

    def __init__(self, dice, rate, may_echo):
        self.dice, self.rate, self.may_echo = dice, rate, may_echo
        self.pick = dice.choice

    def hop(self):
        kinds = {
            self.plain: 2,
            self.cable: 5 * self.may_echo,
            self.impulsive: 3,
            self.slowly_faded: 3,
            self.radio: 4,
            self.clipped: 2,
            self.transponder: 2,
            self.voted: 2,
            self.repeated: 1,
        }
        return self.dice.choices(list(kinds), list(kinds.values()))[0]()

    def plain(self):
        return Hop(self.form(), Sum(self.pick([1, 1, 2, 4, 8])))

    def cable(self):
        form = self.form()
        echoes = self.echoes(self.between(2, 48 if form.levels < 8 else 20), 0.001, form.levels)
        return Hop(form, Sum(self.pick([1, 1, 1, 2, 4]), self.noise(0.3)), echoes)

    def impulsive(self):
        samples = self.pick([1, 1, 1, 2, 4, 8])
        return Hop(self.form(), Sum(samples, self.noise(1, samples)))

    def slowly_faded(self):
        fades = self.pick([[self.shadowing], [self.shadowing], [self.lognormal], [self.lognormal, self.shadowing]])
        receiver = Sum(self.pick([1, 1, 1, 4]), self.noise(0.2))
        echoes = self.few_echoes(0.35, 6 // len(fades))
        return Hop(self.pick([NRZ, NRZ, BPSK, QPSK]), receiver, echoes, tuple(fade() for fade in fades))

    def radio(self):
        k = self.pick([0, rounded(self.between(1, 40), 2)])
        receiver = Diversity(self.pick([1, 1, 2, 2, 3, 4, 4, 6, 8]), k, self.noise(0.15))
        echoes = self.few_echoes(0.3, 6)
        fades = self.shadowed(0.15) or ((self.lognormal(),) if self.dice.random() < 0.15 and not echoes else ())
        return Hop(self.pick([BPSK, BPSK, QPSK]), receiver, echoes, fades)

    def clipped(self):
        receiver = ClippedSum(self.dice.randint(3, 8), self.pick([0.5, 0.75, 1, 1, 1.25, 1.5]), self.common_noise(0.35))
        echoes = self.few_echoes(0.2, 1)
        return Hop(NRZ, receiver, echoes, () if echoes else self.shadowed(0.2))

    def transponder(self):
        limit, down = rounded(self.between(0.1, 1.2), 2), rounded(self.between(0.5, 1.5), 2)
        receiver = Transponder(limit, down, self.noise(0.15), self.pick([None, None, 2]))
        return Hop(BPSK, receiver, self.few_echoes(0.25, 2), self.shadowed(0.15))

    def voted(self):
        receiver = Vote(self.pick([3, 3, 5, 5, 7, 9]), self.common_noise(0.3))
        echoes = self.few_echoes(0.25, 6)
        fades = self.shadowed(0.15) or ((self.lognormal(),) if self.dice.random() < 0.15 and not echoes else ())
        return Hop(NRZ, receiver, echoes, fades)

    def repeated(self):
        receiver = self.pick([Diversity(1), Diversity(2), Diversity(1, 5), Transponder(0.5, 1)])
        return Repeated(Hop(BPSK, receiver), self.pick([3, 3, 5]))

    def form(self):
        return self.pick([NRZ, NRZ, NRZ, NRZ, BPSK, QPSK, MULTILEVEL[0], *MULTILEVEL])

    def between(self, low, high):
        """Log-uniform."""
        return low * (high / low) ** self.dice.random()

    def echoes(self, count, step, levels=2, most=0.97):
        """They decay, smoothly or ringing or with random signs, and at worst close a share `most` of the eye."""
        lags = np.arange(1, round(count) + 1)
        signs = [np.ones(lags.size), np.cos(self.dice.uniform(0.5, 3) * lags), [self.dice.gauss(0, 1) for _ in lags]]
        decay = self.pick([lags ** -self.dice.uniform(0.3, 1.5), np.exp(-self.dice.uniform(1, 4) * lags / lags.size)])
        shape = self.pick(signs) * decay
        steps = self.dice.uniform(0.25, most) / ((levels - 1) * step)
        whole = [echo for echo in map(int, shape * steps / abs(shape).sum()) if echo]
        early = min(self.pick([0, 0, 1, 2]), len(whole) - 1)
        return Echoes(tuple(whole[1 : 1 + early][::-1]), (whole[0], *whole[1 + early :]), step)

    def few_echoes(self, chance, count):
        if self.dice.random() < chance and self.may_echo:
            return self.echoes(self.dice.randint(1, count), 0.01, most=0.6)
        return None

    def rare_event(self):
        """Its chance, and how many times it must shrink the distance in sigmas to cause about half of the errors."""
        chance = rounded(self.rate ** self.dice.uniform(0.1, 0.75))
        return chance, q_inverse(self.rate) / q_inverse(self.rate / chance)

    def noise(self, chance, samples=1):
        """The impulses either rival the steady noise, or are far stronger and cause nearly all errors."""
        if self.dice.random() >= chance:
            return Noise()
        rarity, factor = self.rare_event()
        rival = math.sqrt(samples * (factor**2 - 1)) * self.between(0.8, 1.3)
        return Noise(rarity, rounded(self.pick([rival, max(rival, self.between(3, 30))])))

    def common_noise(self, chance):
        """For receivers that shrug a lone impulse off."""
        if self.dice.random() >= chance:
            return Noise()
        return Noise(rounded(self.between(1e-3, 0.1)), rounded(self.between(2, 10)))

    def shadowing(self):
        chance, factor = self.rare_event()
        return Shadowing(chance, rounded(self.between(0.7, 1.02) / factor))

    def shadowed(self, chance):
        return (self.shadowing(),) if self.dice.random() < chance else ()

    def lognormal(self):
        return Lognormal(rounded(self.between(0.01, 0.4)))
