"""The DE's components as their papers give them, one vector at a time.

Only the random numbers, the order in which they are drawn, and the objectives are mrlp's.
"""

import math

import numpy as np

from mrlp.search.de.settings import settings_of
from mrlp.search.de.variation import binomial_table
from mrlp.search.kernels.keys import evaluate_block, highest_key

WORD = 2**64 - 1


class SplitMix:
    def __init__(self, state):
        self.state = int(state)

    def bits(self):
        z = self.state = self.state + 0x9E3779B97F4A7C15 & WORD
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & WORD
        z = (z ^ z >> 27) * 0x94D049BB133111EB & WORD
        return z ^ z >> 31

    def uniform(self):
        return (self.bits() >> 11) / 2**53

    def below(self, count):
        return (self.bits() >> 24) * count >> 40

    def other(self, count, *taken):
        while (pick := self.below(count)) in taken:
            pass
        return pick

    def in_disc(self):
        while True:
            x, y = 2 * self.uniform() - 1, 2 * self.uniform() - 1
            if x * x + y * y < 1:
                return x, y

    def normal(self):
        x, y = self.in_disc()
        return x * math.sqrt(-2 * math.log(x * x + y * y) / (x * x + y * y))

    def cauchy(self):
        x, y = self.in_disc()
        return x / y


class Member:
    def __init__(self, keys, point, factor, rate):
        self.keys, self.point, self.factor, self.rate = keys, point, factor, rate
        self.score = None


class PlainDE:
    """It starts as `search` does, which must be new and is used for its objectives."""

    def __init__(self, search, state):
        self.search, self.given = search, settings_of(search.parameters)
        self.rng, self.n, self.rows = SplitMix(state), search.data.n, search.data.rows
        self.evaluations, self.generation, self.archive = 0, 0, []
        self.memory = [[self.given["F"], self.given["CR"]] for _ in range(6)]
        self.updates, self.shuffle, self.series = 0, list(range(self.n)), []
        self.members = [self.member(keys) for keys in self.first_keys()]
        if self.given["initial"] == "opposition":
            self.oppose()
        self.score(self.members)

    def clip(self, keys):
        return np.clip(keys, 1, highest_key(self.rows))

    def member(self, keys, factor=None, rate=None):
        search, keys = self.search, self.clip(keys)
        evaluate_block(
            search.data, search.decoder, keys.repeat(8).reshape(-1, 8), search.scratch, 1
        )
        self.evaluations += 1
        point = search.scratch.area[0], search.scratch.cost[0]
        rates = (self.given["F"], self.given["CR"]) if factor is None else (factor, rate)
        return Member(keys, point, *rates)

    def first_keys(self):
        size = self.given["NP"]
        if self.given["initial"] != "latin":
            return 1 + self.rows * np.reshape(
                [self.rng.uniform() for _ in range(size * self.n)], (size, -1)
            )
        shares = np.zeros((size, self.n))
        for column in shares.T:
            for i in range(size):
                j = self.rng.below(i + 1)
                column[i], column[j] = column[j], (i + self.rng.uniform()) / size
        return 1 + self.rows * shares

    def oppose(self):
        opposites = [self.member(1 + (self.rows + 1) - each.keys) for each in self.members]
        self.score(self.members + opposites)
        fittest = ranked(self.members + opposites)[: len(self.members)]
        entrants = [each for each in fittest if each in opposites]
        for leaving, entrant in zip(ranked(self.members)[::-1], entrants, strict=False):
            self.members[self.members.index(leaving)] = entrant

    def score(self, members):
        points = np.array([each.point for each in members])
        if self.given["scores"] == "weighted":
            weights = np.array([self.given["weight"], 1 - self.given["weight"]])
            terms = points * (weights / np.ptp(self.search.scale.sides, axis=1))
        else:
            ranges = np.ptp(points, axis=0)
            terms = (points - points.min(axis=0)) / np.where(ranges > 1e-9, ranges, np.inf)
        for each, score in zip(members, terms.sum(axis=1), strict=True):
            each.score = score

    def score_rivals(self, rivals):
        self.score(self.members + rivals if self.given["scores"] == "joint" else rivals)

    def ranking(self):
        if self.given["scores"] == "joint":
            self.score(self.members)
        return ranked(self.members)

    def rates(self, target):
        rng, kind = self.rng, self.given["adaptation"]
        if kind == "jde":  # Brest et al. (2006), equations 4 and 5
            factor = 0.1 + 0.9 * rng.uniform() if rng.uniform() < 0.1 else target.factor
            return factor, rng.uniform() if rng.uniform() < 0.1 else target.rate
        if kind == "shade":  # Tanabe and Fukunaga (2014), equations 1 and 2
            factor, rate = self.memory[rng.below(6)]
            rate = 0 if rate is None else min(max(rate + 0.1 * rng.normal(), 0), 1)
            while (drawn := factor + 0.1 * rng.cauchy()) <= 0:
                pass
            return min(drawn, 1), rate
        return self.dithered if kind == "dither" else self.given["F"], self.given["CR"]

    def mutant(self, i, ranking, factor):
        rng, kind, size = self.rng, self.given["mutation"], len(self.members)
        x, best = [each.keys for each in self.members] + self.archive, ranking[0].keys
        if kind == "current-to-pbest/1":
            best = ranking[rng.below(max(2, rounded(self.given["p"] * size)))].keys
        r1 = rng.other(size, i)
        r2 = rng.other(len(x), i, r1)
        step = factor * (x[r1] - x[r2])
        if kind.startswith("current"):
            return x[i] + step + factor * (best - x[i])
        taken = [i, r1, r2]
        base = best
        if kind.startswith("rand"):
            taken.append(rng.other(size, *taken))
            base = x[taken[-1]]
        if kind == "rand-to-best/1":
            return base + step + factor * (best - base)
        if kind.endswith("/1"):
            return base + step
        r3 = rng.other(size, *taken)
        return base + step + factor * (x[r3] - x[rng.other(size, *taken, r3)])

    def crossing(self, rate):
        """test_de.py shows that these keys are distributed as those of a draw for each."""
        rng, count = self.rng, 1
        if self.given["crossover"] == "exp":
            start = rng.below(self.n)
            while count < self.n and rng.uniform() < rate:
                count += 1
            return [(start + 1 + k) % self.n for k in range(count)]
        if self.given["adaptation"] in ("jde", "shade"):
            count += sum(rng.uniform() < rate for _ in range(self.n - 1))
        else:
            count += binomial_table(self.n - 1, rate).searchsorted(rng.uniform(), "right")
        for k in range(count):
            j = k + rng.below(self.n - k)
            self.shuffle[k], self.shuffle[j] = self.shuffle[j], self.shuffle[k]
        return self.shuffle[:count]

    def repaired(self, key, target):
        kind, low, high = self.given["repair"], 1, self.rows + 1
        if kind == "random":
            return low + self.rng.uniform() * self.rows
        if kind == "midpoint":
            return (target + (low if key < low else high)) / 2
        if kind == "wrap":
            return low + (key - low) % self.rows
        while kind == "reflect" and not low <= key <= high:
            key = 2 * (low if key < low else high) - key
        return key

    def trial(self, i, ranking):
        target = self.members[i]
        factor, rate = self.rates(target)
        mutant, keys = self.mutant(i, ranking, factor), target.keys.copy()
        crossing = self.crossing(rate)
        outside = [m for m in crossing if not 1 <= mutant[m] < self.rows + 1]
        keys[crossing] = mutant[crossing]
        keys[outside] = [self.repaired(keys[m], target.keys[m]) for m in outside]
        return keys, factor, rate, len(crossing), len(outside)

    def capacity(self):
        return rounded(self.given["archive"] * len(self.members))

    def contest(self, i, trial, successes):
        target = self.members[i]
        if trial.score < target.score:
            successes.append((target.score - trial.score, trial.factor, trial.rate))
            if len(self.archive) < self.capacity():
                self.archive.append(target.keys)
            elif self.archive:
                self.archive[self.rng.below(len(self.archive))] = target.keys
        if trial.score <= target.score:
            self.members[i] = trial
        return self.members[i] is trial

    def evolve(self):
        size, successes, made = len(self.members), [], []
        if self.given["adaptation"] == "dither":
            self.dithered = self.given["F"] * (1 + self.rng.uniform()) / 2
        if self.given["replacement"] == "generational":
            ranking = self.ranking()
            made = [self.trial(i, ranking) for i in range(size)]
            trials = [self.member(*each[:3]) for each in made]
            self.score_rivals(trials)
            for i, trial in enumerate(trials):
                self.contest(i, trial, successes)
        while (first := len(made)) < size:  # mrlp draws up to eight ahead, and drops the outdated
            ranking = self.ranking()
            ahead = [self.trial(i, ranking) for i in range(first, min(size, first // 8 * 8 + 8))]
            for i, each in enumerate(ahead, first):
                made.append(each)
                self.score_rivals([trial := self.member(*each[:3])])
                if self.contest(i, trial, successes):
                    break
        self.record(made, successes)
        self.remember(successes)
        self.shrink()
        self.generation += 1
        if (
            self.given["local_search"] != "none"
            and not self.generation % self.given["local_period"]
        ):
            self.search_locally()

    def record(self, made, successes):
        keys = np.array([each.keys for each in self.members])
        factor, rate, crossed, outside = np.mean([each[1:] for each in made], axis=0)
        diversity = np.abs(keys - keys.mean(axis=0)).mean() / self.rows
        self.series.append((diversity, len(successes) / len(made), outside / crossed, factor, rate))

    def remember(self, successes):
        """Tanabe and Fukunaga (2014), algorithm 1."""
        if successes:
            gains, factors, rates = np.transpose(successes)
            weights, entry = gains / gains.sum(), self.memory[self.updates % 6]
            entry[0] = weights @ factors**2 / (weights @ factors)
            ended = entry[1] is None or rates.max() == 0
            entry[1] = None if ended else weights @ rates**2 / (weights @ rates)
            self.updates += 1

    def shrink(self):
        """Tanabe and Fukunaga (2014), equation 10."""
        first, last = self.given["NP"], self.given["final_NP"]
        size = rounded(first + (last - first) * (self.evaluations / self.search.limit))
        staying = self.ranking()[:size]
        self.members = [each for each in self.members if each in staying]
        while len(self.archive) > self.capacity():
            self.archive[self.rng.below(len(self.archive))] = self.archive[-1]
            self.archive.pop()

    def neighbour(self, member):
        keys, a = member.keys.copy(), self.rng.below(self.n)
        if self.given["local_search"] == "insert":
            keys[a] = 1 + self.rng.uniform() * self.rows
        else:
            b = [m for m in range(self.n) if m != a][self.rng.below(self.n - 1)]
            keys[[a, b]] = keys[[b, a]]
        return self.member(keys, member.factor, member.rate)

    def search_locally(self):
        best = self.members.index(self.ranking()[0])
        for _ in range(math.ceil(self.n / 8)):
            neighbours = [self.neighbour(self.members[best]) for _ in range(8)]
            self.score_rivals(neighbours)
            self.members[best] = ranked([*neighbours, self.members[best]])[0]


def ranked(members):
    return sorted(members, key=lambda each: each.score)


def rounded(number):
    return math.floor(number + 0.5)
