"""A controller that pays no heed to the signal rules."""

import numpy as np

import cosim


class Unruly(cosim.Controller):
    """Asks every signal for random greens."""

    def start(self, network):
        super().start(network)
        self.random = np.random.default_rng(1)

    def step(self, observation):
        random, now, plans = self.random, observation.time, {}
        for signal in self.network.signals:
            if signal.controllable and random.random() < 0.3 * self.network.step:
                starts = now + random.uniform(-5, 15, 2 * len(signal.groups))
                greens = [cosim.Green(random.choice(signal.groups), a, a + random.uniform(0, 14)) for a in starts]
                plans[signal.id] = cosim.SignalPlan(tuple(greens), now + random.uniform(-40, 15))
        return cosim.Commands(plans=plans)
