"""Our own implementation of the Deep BSDE method (Han, Jentzen and E, 2018), on one core.

usage: solver.py CASE SECONDS STEPS RATE SEED. It prints JSON. The clock starts after PyTorch has loaded.
"""

import json
import math
import sys
import time

import torch

from cases import CASES

BATCH = 128
EXTRA_WIDTH = 20
# The learning rate falls to this part of itself by the end, along half a cosine.
FINAL_RATE = 0.01
# Starts that are found batch by batch are averaged over the last part in this many.
AVERAGED_PART = 8


def simulate(case, steps):
    """Euler paths, and the noise that drove them."""
    dt = case.T / steps
    noise = case.sigma * math.sqrt(dt) * torch.randn(steps, BATCH, case.columns or len(case.x0))
    x = torch.tensor(case.x0).expand(BATCH, -1)
    if case.mu is None:
        return torch.cat([x[None], x + noise.cumsum(0)]), noise
    path = [x]
    for kick in noise:
        x = path[-1]
        path.append(x + case.mu(x) * dt + (case.channels(x, kick) if case.channels else kick))
    return torch.stack(path), noise


def solve(case, seconds, steps, rate):
    d, dt = len(case.x0), case.T / steps
    width = d + EXTRA_WIDTH
    # One network for all times trains faster on a processor than the paper's one a step.
    network = torch.nn.Sequential(
        torch.nn.Linear(d + 1, width),
        torch.nn.SiLU(),
        torch.nn.Linear(width, width),
        torch.nn.SiLU(),
        torch.nn.Linear(width, case.columns or d),
    )
    linear = torch.nn.Linear(2 * d, d, bias=False)
    pilot, _ = simulate(case, steps)
    centre, spread = pilot.mean((0, 1)), pilot.std((0, 1)).clamp(min=1e-6)
    payoffs = case.g(pilot[-1])
    size = max(float(payoffs.abs().mean()), 1.0)
    slope = (float(payoffs.std()) if case.extensive else 1) / (spread * math.sqrt(d))
    if case.columns:
        slope = 1
    # Starting from a gradient of 0 keeps a quadratic driver from exploding in the first steps.
    torch.nn.init.zeros_(network[-1].weight)
    torch.nn.init.zeros_(network[-1].bias)
    torch.nn.init.zeros_(linear.weight)
    value = payoffs.mean().clone().requires_grad_()
    optimiser = torch.optim.Adam([{"params": [*network.parameters(), *linear.parameters()]}, {"params": [value]}])
    clock = torch.linspace(-1, 1, steps)[:, None, None].expand(steps, BATCH, 1)

    starts = []
    started = time.perf_counter()
    while (done := (time.perf_counter() - started) / seconds) < 1:
        decay = FINAL_RATE + (1 - FINAL_RATE) * 0.5 * (1 + math.cos(math.pi * done))
        for group, scale in zip(optimiser.param_groups, (1, size)):
            group["lr"] = rate * decay * scale
        path, noise = simulate(case, steps)
        x = path[:-1]
        z = (x - centre) / spread
        du = slope * network(torch.cat([clock, z], 2))
        if case.extensive:
            du = du + slope * linear(torch.cat([z, clock * z], 2))
        martingale = (du * noise).sum(2)
        if case.bound is None:
            # Where f does not read u, the best start for a batch is known, and need not be learned.
            change = (martingale - dt * case.f(x, None, du)).sum(0)
            start = (case.g(path[-1]) - change).mean().detach()
            starts.append(float(start))
            u = start + change
        else:
            u = value.expand(BATCH)
            for x_k, du_k, martingale_k in zip(x, du, martingale):
                u = (u + martingale_k - dt * case.f(x_k, u, du_k)).clamp(-case.bound, case.bound)
        optimiser.zero_grad()
        torch.nn.functional.huber_loss(u, case.g(path[-1]), delta=50.0).backward()
        optimiser.step()
    last = starts[-max(1, len(starts) // AVERAGED_PART) :]
    return sum(last) / len(last) if last else float(value)


if __name__ == "__main__":
    name, seconds, steps, rate, seed = sys.argv[1:]
    torch.set_num_threads(1)
    torch.manual_seed(int(seed))
    result = solve(CASES[name], float(seconds), int(steps), float(rate))
    print(json.dumps({"value": result if math.isfinite(result) else None}))
