"""Run the kernels on JAX's CPU backend, whatever the user's process has done to JAX."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator

import jax
import psutil

from voter_theory.errors import InputError

_forked = threading.Event()  # from a process in which JAX was running


@contextlib.contextmanager
def own_settings() -> Iterator[None]:
    """The settings that the kernels were written for, in this thread alone.

    They use NaN and infinity as values, and mix types and ranks as NumPy does.
    """
    with (
        jax.default_device(cpu()),
        jax.enable_x64(True),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.transfer_guard("allow"),
    ):
        yield


def cpu() -> jax.Device:
    """The device that runs the kernels, or an error that says why there is none."""
    if _forked.is_set():
        raise RuntimeError(
            "this process was forked from one that had used JAX, so a simulation would hang; start "
            'it with multiprocessing.get_context("spawn"), or let simulate use every core itself'
        )
    return _device()


@functools.cache
def _device() -> jax.Device:
    try:
        return jax.local_devices(backend="cpu")[0]
    except (RuntimeError, AssertionError) as error:
        if not (platforms := jax.config.values["jax_platforms"]):
            raise
        raise InputError(
            f"simulations run on the CPU, and JAX cannot use it with JAX_PLATFORMS={platforms}",
            "unset that, or list cpu and only such other platforms as this machine has",
        ) from error


def _started() -> bool:
    """Whether JAX has started its threads. It has no public way to tell without starting them."""
    backends = getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None)
    return bool(backends or _device.cache_info().currsize)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _forked.set() if _started() else None)
    # A fork before this import shows in that it kept none of JAX's threads.
    if _started() and psutil.Process().num_threads() == 1:
        _forked.set()
