"""The training loop that all the networks share.

Two processes each draw half of a step's examples. They average their gradients, and each then
updates half of the weights, which lie in shared memory.
"""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from skecg.core.atomic import staged
from training.parallel import N_PROCESSES, end_with_parent
from training.rng import RandomGenerator

Batch = tuple[torch.Tensor, ...]
Batches = Callable[[RandomGenerator], Iterator[Batch]]
Losses = Callable[[Any, Batch], torch.Tensor]

_N_HALVES = 2
_ADAM_SHARE = 1 / 6  # of the learning rate, which is Muon's
_WARM_UP_STEPS, _CHECKPOINT_STEPS = 100, 500
_LARGEST_GRADIENT = 3.0


def fit(
    model: nn.Module,
    batches: Batches,
    losses: Losses,
    settings: Mapping[str, Any],
    seed: list[int],
    checkpoint: Path,
) -> np.ndarray:
    """Minimise the sum of ``losses``, and return that sum for each step.

    ``settings`` has the number of ``steps``, the learning ``rate`` and the weights' ``decay``. The
    rate holds for the first third of the steps and then falls. A checkpoint is resumed.
    """
    torch.set_num_threads(1)
    trainer = _Trainer(model.share_memory().train(), batches, losses, settings, seed, checkpoint)
    if N_PROCESSES == 1:
        trainer.work(0, threading.Barrier(1))
    else:
        _work_in_two_processes(trainer)
    model.eval()
    return np.array(trainer.history)


class _Trainer:
    """Muon updates the inner matrices, and Adam the biases and the first and last layers."""

    def __init__(
        self,
        model: nn.Module,
        batches: Batches,
        losses: Losses,
        settings: Mapping[str, Any],
        seed: list[int],
        checkpoint: Path,
    ) -> None:
        self.model, self.batches, self.losses = model, batches, losses
        self.settings, self.seed, self.checkpoint = settings, seed, checkpoint
        named = dict(model.named_parameters())
        inner = [n for n, w in named.items() if w.ndim > 1 and "stem" not in n and "head" not in n]
        self.matrices = sorted((named[name] for name in inner), key=torch.numel)
        self.momenta = [torch.zeros_like(weight) for weight in self.matrices]
        self.adam = torch.optim.Adam(weight for name, weight in named.items() if name not in inner)
        self.history: list[float] = []
        if checkpoint.exists():
            self.history, weights, moments, self.momenta = torch.load(checkpoint)
            model.load_state_dict(weights)
            self.adam.load_state_dict(moments)
        for momentum in self.momenta:
            momentum.share_memory_()
        self.sizes = [weight.numel() for weight in named.values()]
        self.gradients = torch.zeros(_N_HALVES, sum(self.sizes)).share_memory_()

    def work(self, rank: int, barrier: Any) -> None:
        """Do one process's share of every step that is left."""
        n_done, n_steps = len(self.history), self.settings["steps"]
        generators = {
            half: RandomGenerator([*self.seed, n_done, half])
            for half in range(rank, _N_HALVES, N_PROCESSES)
        }
        streams = {half: self.batches(rng) for half, rng in generators.items()}
        torch.manual_seed(int(generators[rank].integers(2**31)))
        torch.set_flush_denormal(True)
        recent, start = [], time.monotonic()
        try:
            for step in range(n_done + 1, n_steps + 1):
                recent += [self._backward(next(stream), half) for half, stream in streams.items()]
                barrier.wait()
                warmth = step / min(_WARM_UP_STEPS, n_steps / 10)
                self._update(rank, min(warmth, 1, 0.01 + 1.5 * (1 - step / n_steps)))
                barrier.wait()
                self.history.append(float(recent[-1].sum()))
                if step % _CHECKPOINT_STEPS == 0 or step == n_steps:
                    if rank == 0:
                        self._save(np.mean(recent, axis=0), time.monotonic() - start)
                    recent.clear()
        finally:
            torch.set_flush_denormal(False)

    def _backward(self, batch: Batch, half: int) -> np.ndarray:
        parts = self.losses(self.model, batch)
        gradients = torch.autograd.grad(parts.sum(), list(self.model.parameters()))
        torch.cat([gradient.reshape(-1) for gradient in gradients], out=self.gradients[half])
        return parts.detach().numpy()

    @torch.no_grad()
    def _update(self, rank: int, schedule: float) -> None:
        mean = self.gradients.mean(dim=0)
        if not (norm := mean.norm()).isfinite():
            raise FloatingPointError("The gradient is not finite. Lower the recipe's rate.")
        mean *= (_LARGEST_GRADIENT / norm).clamp(max=1)
        for weight, gradient in zip(self.model.parameters(), mean.split(self.sizes), strict=True):
            weight.grad = gradient.view(weight.shape)
        rate, own = schedule * self.settings["rate"], slice(rank, None, N_PROCESSES)
        if rank == 0:
            self.adam.param_groups[0]["lr"] = _ADAM_SHARE * rate
            self.adam.step()
        for weight, momentum in zip(self.matrices[own], self.momenta[own], strict=True):
            weight.mul_(1 - self.settings["decay"] * rate)
            weight.sub_(_muon_step(weight.grad, momentum), alpha=rate)

    def _save(self, losses: np.ndarray, seconds: float) -> None:
        progress = f"step {len(self.history)} of {self.settings['steps']}"
        print(f"  {progress}, {seconds:.0f} s, losses {losses.round(4)}", flush=True)
        state = self.history, self.model.state_dict(), self.adam.state_dict(), self.momenta
        with staged(self.checkpoint) as temporary:
            torch.save(state, temporary)


def _work_in_two_processes(trainer: _Trainer) -> None:
    def in_child() -> None:
        end_with_parent()
        trainer.work(1, barrier)

    def watch_child() -> None:
        child.join()
        if child.exitcode:
            barrier.abort()

    context = multiprocessing.get_context("fork")
    barrier, child = context.Barrier(2), context.Process(target=in_child, daemon=True)
    child.start()
    watcher = threading.Thread(target=watch_child, daemon=True)
    watcher.start()
    try:
        trainer.work(0, barrier)
    except BaseException:
        child.kill()
        raise
    watcher.join()


def _muon_step(gradient: torch.Tensor, momentum: torch.Tensor) -> torch.Tensor:
    """Update the momentum, and orthogonalise it. Torch's own Muon takes no convolutions."""
    momentum.lerp_(gradient, 0.05)
    step = gradient.lerp(momentum, 0.95).reshape(len(gradient), -1)
    step = step / (step.norm() + 1e-12)
    for _ in range(5):  # Newton-Schulz iterations
        gram = step @ step.T
        polynomial = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        step = torch.addmm(step, polynomial, step, beta=3.4445)
    return step.reshape(gradient.shape)
