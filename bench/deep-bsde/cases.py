"""The semi-linear rows of the hard set that have noise, three of the wide set and three of the control set. Each function takes coordinates on its last axis."""

import math
from dataclasses import dataclass, replace
from typing import Callable, Optional

import torch


@dataclass
class Case:
    x0: list
    T: float
    sigma: float
    f: Callable
    g: Callable
    mu: Optional[Callable] = None
    # Set where f reads u: the paths of u are held within it.
    bound: Optional[float] = None
    # Set where u is a sum of many like terms. The network is then scaled to g, and a linear map beside it learns the bulk sooner.
    extensive: bool = False
    # Set where the noise is sigma·G dW: the columns of G, and G times a vector. `du` is then GᵀDu.
    columns: Optional[int] = None
    channels: Optional[Callable] = None


def squares(x):
    return (x * x).sum(-1)


def regulator(d):
    ones = torch.ones(d - 1)
    coupling = 0.6 * torch.diag(ones, -1) - 0.2 * torch.eye(d) - 0.3 * torch.diag(ones, 1)
    costs = 0.5 + torch.arange(d) / d
    return Case(
        [math.cos(i) for i in range(d)],
        2,
        0.5,
        f=lambda x, u, du: (x * x) @ costs - 0.25 * squares(du),
        g=squares,
        mu=lambda x: x @ coupling,
    )


def wells(d, depth, penalty):
    return Case(
        [-1.0] * d,
        1,
        1,
        f=lambda x, u, du: -0.5 * squares(du),
        g=lambda x: penalty * squares(x - 1),
        mu=lambda x: 4 * depth * x * (1 - x * x),
    )


def ring(d):
    return Case(
        [-math.cos(2 * math.pi * i / d) for i in range(d)],
        1,
        0.7,
        f=lambda x, u, du: -0.5 * squares(du),
        g=lambda x: 0.5 * squares(x - 1),
        mu=lambda x: x.roll(1, -1) + x.roll(-1, -1) - x * (1 + x * x),
    )


def hjb(d, strength):
    return Case(
        [0.0] * d,
        1,
        math.sqrt(2),
        f=lambda x, u, du: -strength * squares(du),
        g=lambda x: torch.log(0.5 + 0.5 * squares(x)),
    )


GRAVITY = 9.8


def drone():
    def drift(x):
        tilt = x[..., 2]
        forces = [-GRAVITY * tilt.sin(), GRAVITY * (tilt.cos() - 1), 0 * tilt]
        return torch.cat([x[..., 3:], torch.stack(forces, -1)], -1)

    def channels(x, w):
        forces = [-x[..., 2].sin() * w[..., 0], x[..., 2].cos() * w[..., 0], 2 * w[..., 1]]
        return torch.cat([0 * x[..., :3], torch.stack(forces, -1)], -1)

    def running(x):
        gap = x[..., :2] - torch.tensor([-0.8, -0.15])
        return 8 * torch.exp(-squares(gap) / (2 * 0.35**2)) + x[..., 2] ** 2 / 2

    return Case(
        [-2.0, 0, 0, 0, 0, 0],
        2,
        0.6,
        f=lambda x, u, du: running(x) - squares(du) / 0.6,
        g=lambda x: 3 * ((x[..., 0] - 0.5) ** 2 + x[..., 1] ** 2) + squares(x[..., 2:]) / 2,
        mu=drift,
        columns=2,
        channels=channels,
    )


def quadcopter():
    def thrust(x):
        yaw, pitch, roll = x[..., 3], x[..., 4], x[..., 5]
        tilt = pitch.sin() * roll.cos()
        east, north = yaw.sin() * roll.sin() + yaw.cos() * tilt, yaw.sin() * tilt - yaw.cos() * roll.sin()
        return torch.stack([east, north, pitch.cos() * roll.cos()], -1)

    return Case(
        [-1.5] * 3 + [0.0] * 9,
        2,
        0.4,
        f=lambda x, u, du: 0.3 * squares(x[..., 3:6]) - squares(du) / 0.6,
        g=lambda x: 3 * squares(x[..., :3] - 1) + squares(x[..., 3:]) / 2,
        mu=lambda x: torch.cat([x[..., 6:], GRAVITY * (thrust(x) - torch.tensor([0, 0, 1])), 0 * x[..., :3]], -1),
        columns=4,
        channels=lambda x, w: torch.cat([0 * x[..., :6], thrust(x) * w[..., :1], w[..., 1:]], -1),
    )


def tangle(d):
    def entry(k, i, j):
        return math.sin(12.9 * k + 7.3 * i * (i + k) + 3.7 * j * (j + 2 * i + 1))

    inner, outer, waves = (
        torch.tensor([[size * entry(k + 1, i, j) / math.sqrt(d) for i in range(d)] for j in range(d)])
        for k, size in enumerate([2, 1.5, 2])
    )
    return Case(
        [entry(4, i, 0) for i in range(d)],
        1.5,
        0.6,
        f=lambda x, u, du: d - torch.cos(x @ waves + torch.arange(d)).sum(-1) - squares(du) / 2,
        g=lambda x: torch.sqrt(1 + (x @ inner) ** 2).sum(-1) - d,
        mu=lambda x: torch.tanh(x @ inner) @ outer - 0.3 * x,
    )


CASES = {
    "drone": drone(),
    "quadcopter": quadcopter(),
    "tangle8": tangle(8),
    "regulator3": regulator(3),
    "regulator10": regulator(10),
    "regulator100": replace(regulator(100), extensive=True),
    "ring100": replace(ring(100), extensive=True),
    "wells100": replace(wells(100, 0.5, 1), extensive=True),
    "wells1": wells(1, 0.5, 1),
    "wells10": wells(10, 0.25, 0.5),
    "hjb10x5": hjb(10, 5),
    "hjb100x10": hjb(100, 10),
    "hjb100x50": hjb(100, 50),
    "allenCahnLong": Case(
        [0.0] * 10, 3, math.sqrt(2), lambda x, u, du: u - u**3, lambda x: 1 / (2 + 0.4 * squares(x)), bound=3
    ),
    "fisherFast": Case(
        [0.0] * 5, 1.5, 1, lambda x, u, du: 4 * u * (1 - u), lambda x: 0.2 * torch.exp(-squares(x) / 4), bound=3
    ),
    "burgers50": Case(
        [0.0] * 50,
        0.2,
        50,
        lambda x, u, du: (50 * u - 26) * du.sum(-1),
        lambda x: torch.sigmoid(0.2 + x.sum(-1) / 50),
        bound=3,
    ),
    "burgersShock": Case(
        [0.25],
        0.75,
        math.sqrt(0.02 / math.pi),
        lambda x, u, du: -u * du[..., 0],
        lambda x: -torch.sin(math.pi * x[..., 0]),
        bound=3,
    ),
}
