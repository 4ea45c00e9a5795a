"""Fitting the network of `general`. See general.py."""

import numpy as np
import torch
from torch import nn

import mcs_gym

WIDTHS = (128, 96, 64)
TASKS_A_STEP = 128
LEARNING_RATE = 4e-3
HELD_OUT = 0.04
USUAL_WEIGHTS = torch.tensor([1, 0.1, 1, 0, 0])
# Each term is also fitted alone, so that other weights work too. These bring them to a like size.
TERM_WEIGHTS = torch.tensor([1, 0.7, 0.7, 0.25, 1])


def fit(
    names: tuple[str, ...],
    inputs: np.ndarray,
    scales: np.ndarray,
    terms: np.ndarray,
    passes: int,
    threads: int,
) -> mcs_gym.GeneralAgent:
    """`inputs` and `terms` have a row per task and then one per rate. `scales` has a row per task."""
    torch.manual_seed(0)
    torch.set_num_threads(threads)
    ends, centre, spread = standardise(inputs)
    examples = [torch.from_numpy(each) for each in (inputs, scales[:, None], terms)]
    network, kept = new_network(len(names)), int(len(inputs) * (1 - HELD_OUT))
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    steps = max(passes * -(-kept // TASKS_A_STEP), 20)  # A shorter schedule has no room to warm up.
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.1)
    for done in range(passes):
        for rows in torch.randperm(kept).split(TASKS_A_STEP):
            optimiser.zero_grad()
            loss(network, *(each[rows] for each in examples)).backward()
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            held_out = loss(network, *(each[kept:] for each in examples))
        print(f"pass {done + 1}: held-out loss {held_out:.6f}", flush=True)
    layers = [(layer.weight.detach().numpy(), layer.bias.detach().numpy()) for layer in network[::2]]
    weight, bias = layers[0]
    layers[0] = weight / spread, bias - weight @ (centre / spread)  # So that it reads the inputs as they are.
    return mcs_gym.GeneralAgent(layers, names, ends)


def standardise(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut off rare extremes and scale, in place. Returns the range, the means and the deviations."""
    sample = inputs[:: max(1, len(inputs) // 20_000)].reshape(-1, inputs.shape[-1])
    ends = np.quantile(sample, (0.0005, 0.9995), axis=0).astype(np.float32)
    sample = np.clip(sample, *ends)
    centre, spread = sample.mean(axis=0), sample.std(axis=0) + np.float32(1e-3)
    np.clip(inputs, *ends, out=inputs)
    inputs -= centre
    inputs /= spread
    return ends, centre, spread


def new_network(inputs: int) -> nn.Sequential:
    layers = []
    for before, after in zip((inputs, *WIDTHS), WIDTHS, strict=False):
        layers += [nn.Linear(before, after), nn.ReLU(inplace=True)]
    return nn.Sequential(*layers, nn.Linear(WIDTHS[-1], len(USUAL_WEIGHTS)))


def loss(network: nn.Module, inputs: torch.Tensor, scales: torch.Tensor, terms: torch.Tensor) -> torch.Tensor:
    """Only differences between one task's rates count. They share their days, so most of the luck cancels."""
    errors = network(inputs) - terms / scales.clamp(min=0.05)
    errors = errors - errors.mean(dim=1, keepdim=True)
    weights = scales * USUAL_WEIGHTS
    reward_errors = (errors * weights / weights.norm(dim=2, keepdim=True)).sum(dim=2)
    return 4 * reward_errors.square().mean() + (errors * TERM_WEIGHTS).square().mean()
