"""Run the kernels on JAX's CPU backend, whatever the user's process has done to JAX."""

import contextlib
import functools
from collections.abc import Iterator

import jax

from voter_theory.errors import InputError
from voter_theory.numerics import forked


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
    if forked():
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
