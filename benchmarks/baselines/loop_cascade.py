"""The baseline for the simulator's speed: a cascade written robot by robot, in plain loops.

It is a simpler rule than the package's, with no noise meter, clock echo or extra derivative. Each
tick a robot calls advance, hear and hear_route for what has arrived, route, and correct.
"""

import heapq

import numpy as np

FAR = 10**6  # the hop count of a robot that has no route to the leader


def taylor(x, dt):
    """Move a value and its derivatives forward by dt, in place."""
    for mu in range(len(x) - 1):
        factor = 1.0
        for nu in range(1, len(x) - mu):
            factor *= dt / nu
            x[mu] += factor * x[mu + nu]


class Observer:
    """One robot. `leader` is the index of the leader's link, or -1."""

    def __init__(self, order, period, bound, noise, links, leader):
        self.period, self.bound, self.noise, self.timeout = (
            period,
            bound,
            noise,
            max(0.35, 5 * period),
        )
        self.x, self.time, self.started = np.zeros(order + 1), 0.0, False
        self.sampled, self.age, self.envelope, self.strikes = -np.inf, 0.0, 0.0, 0
        self.hops, self.last_hops, self.epoch = FAR, FAR, -1
        self.connected, self.announced, self.repeats = -np.inf, -np.inf, 0
        self.value, self.stamp, self.fresh = (
            np.zeros(links),
            np.zeros(links),
            np.zeros(links, np.bool_),
        )
        self.heard, self.since, self.least_age = (
            np.full(links, -np.inf),
            np.zeros(links),
            np.zeros(links),
        )
        self.link_hops, self.link_epoch = np.full(links, -1), np.full(links, -1)
        if leader >= 0:
            self.link_hops[leader] = 0

    def advance(self, now):
        """Move the state to now."""
        taylor(self.x, now - self.time)
        self.time = now

    def hear(self, j, value, stamp, now):
        """Note a sample on link j."""
        silence, age = now - self.heard[j], now - stamp
        if not np.isfinite(value) or (silence < self.timeout and stamp <= self.stamp[j]):
            return
        if silence >= self.timeout:
            self.since[j], self.least_age[j] = now, age
        self.least_age[j] = min(age, self.least_age[j] + 1e-3 * silence)
        self.value[j], self.stamp[j], self.heard[j], self.fresh[j] = value, stamp, now, True
        if self.link_hops[j] < 0 and now - self.since[j] > 3 * self.timeout:
            self.link_hops[j] = 0  # it sends samples and never announces, so it is the leader
        if self.link_hops[j] == 0:
            self.link_epoch[j] = int(2 * stamp / self.timeout)

    def hear_route(self, j, hops, epoch):
        """Note an announcement on link j."""
        self.link_hops[j], self.link_epoch[j] = hops, epoch

    def route(self, now):
        """Take a longer route only on newer news of the leader."""
        if self.last_hops < FAR and now - self.connected > 10 * self.timeout:
            self.last_hops, self.epoch = FAR, -1
            self.x[2:] = 0.0  # long lost: coast at constant velocity
        hops, epoch = FAR, self.epoch
        for j, h in enumerate(self.link_hops):
            alive = now - self.heard[j] < self.timeout and 0 <= h < FAR
            if alive and (h < self.last_hops or self.link_epoch[j] > self.epoch):
                hops, epoch = min(hops, h + 1), max(epoch, self.link_epoch[j])
        self.repeats = 5 if hops != self.hops else max(self.repeats - 1, 0)
        announce = (
            self.repeats > 0 or epoch != self.epoch or now - self.announced > 0.6 * self.timeout
        )
        self.hops, self.epoch = hops, epoch
        if hops < FAR:
            self.last_hops, self.connected = hops, now
        if announce:
            self.announced = now
        return announce

    def sample(self):
        """Return the count, mean value carried to now, and mean age of the parents' samples."""
        count, value, age = 0, 0.0, 0.0
        for j, least in enumerate(self.least_age):
            if self.fresh[j] and self.link_hops[j] == self.hops - 1:
                distrust = min(max(abs(least) / (0.3 * self.timeout) - 1, 0.0), 1.0)
                own_age, past = self.time - self.stamp[j] - distrust * least, self.x.copy()
                past[0] = 0.0
                taylor(past, -own_age)
                count, value, age = count + 1, value + self.value[j] - past[0], age + own_age
        self.fresh[:] = False
        return count, value / max(count, 1), age / max(count, 1)

    def correct(self):
        """Apply the new samples."""
        count, value, age = self.sample()
        if count == 0:
            return
        if not self.started:
            self.x[0], self.started = value, True
        n, h, s = len(self.x), self.hops, value - self.x[0]
        m = n - 1
        step = min(max(self.time - age - self.sampled, self.period), self.timeout)
        self.age += 0.05 * (abs(age) - self.age)
        tau = (
            step
            + 0.4 * (h - 1) * max(self.age, self.period)
            + 0.8 * (self.noise / self.bound) ** (1 / n) / m
        )

        ceiling = self.bound * (10 * self.timeout) ** n
        gate = max(min(10 * self.envelope, ceiling), self.bound * (10 * (step + tau)) ** n)
        if abs(s) > gate:
            self.strikes += 1
            if self.strikes <= 3:
                return
            s = gate * np.sign(s)  # the leader has jumped
            self.x[0] = value - s
            if gate >= ceiling:  # jump after jump: the higher derivatives are not to be believed
                self.x[2:] = 0.0
        self.envelope, self.strikes, self.sampled = (
            max(abs(s), 0.95 * self.envelope),
            0,
            self.time - age,
        )

        rate, change = abs(s), np.zeros(n)
        for mu in range(n):
            k = n - mu
            linear = rate / (step + tau / h**2) if mu == 0 else rate * k / (mu * m * (step + tau))
            gain = 10 * h if mu == 0 else k
            rate = min(linear, gain * (6 * self.bound) ** (1 / k) * rate ** (1 - 1 / k))
            change[mu] = step * rate * np.sign(s)
        taylor(change, age)
        self.x += change


def simulate(
    edges,
    access,
    signal,
    duration,
    order,
    bound,
    period=0.01,
    noise=0.0,
    delay=None,
    loss=0.0,
    seed=0,
):
    """Return times and estimates (ticks, robots, order + 1). Robots count from 0.

    Without `delay` all send, then all correct. With it, each corrects and then sends.
    """
    rng, size = np.random.default_rng(seed), np.max(edges) + 1
    links = [
        [a + b - i for a, b in edges if i in (a, b)] + [-1] * (i in access) for i in range(size)
    ]
    team = [
        Observer(order, period, bound, noise, len(own), own.index(-1) if -1 in own else -1)
        for own in links
    ]
    times, mail, estimates = np.arange(round(duration / period) + 1) * period, [], []

    def send(now, sender, receivers, *message):
        for i in receivers:
            if i >= 0 and rng.random() >= loss:
                arrival = now + (rng.uniform(*delay) if delay else 0.0)
                heapq.heappush(mail, (arrival, now, i, links[i].index(sender), message))

    for now in times:
        for i in access:
            send(now, -1, [i], signal(now) + rng.uniform(-noise, noise))
        for i, robot in enumerate(team):
            robot.advance(now)
            if robot.started and not delay:
                send(now, i, links[i], robot.x[0])
        while mail and mail[0][0] <= now:
            _, stamp, i, j, message = heapq.heappop(mail)
            if len(message) == 1:
                team[i].hear(j, *message, stamp, now)
            else:
                team[i].hear_route(j, *message)
        for i, robot in enumerate(team):
            if robot.route(now):
                send(now, i, links[i], robot.hops, robot.epoch)
            robot.correct()
            if robot.started and delay:
                send(now, i, links[i], robot.x[0])
        estimates.append([robot.x.copy() for robot in team])
    return times, np.array(estimates)
