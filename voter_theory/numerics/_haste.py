"""Programs that will run only a few times, so that compiling them is nearly all of their cost."""

import contextlib
import contextvars
import functools
from collections.abc import Callable
from typing import TypeVar

import jax

# Together they cut the time to compile by four fifths. Each is dropped if XLA does not know it.
_OPTIONS = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
_HASTE = contextvars.ContextVar("haste", default=False)
_Result = TypeVar("_Result")


def in_haste(job: Callable[[], _Result]) -> _Result:
    """Do a job whose kernels are compiled with little optimisation.

    JAX refuses that in reverse mode, so such a job starts again. Any other error then recurs.
    """
    context = contextvars.copy_context()
    context.run(_HASTE.set, True)
    with contextlib.suppress(ValueError):
        return context.run(job)
    return job()


def programs(function: Callable, static: tuple[str, ...]) -> Callable[[], Callable]:
    """What gives the jitted function, in the form that suits the moment."""

    @functools.cache
    def jitted(hasty: bool) -> Callable:
        options = _known_options() if hasty else None
        return jax.jit(function, static_argnames=static, compiler_options=options)

    # Only a whole program can have options. Inside one, every new array is a tracer.
    return lambda: jitted(_HASTE.get() and not isinstance(jax.device_put(0), jax.core.Tracer))


@functools.cache
def _known_options() -> dict[str, object]:
    known: dict[str, object] = {}
    for name, value in _OPTIONS.items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: None, compiler_options={name: value}).lower().compile()
            known[name] = value
    return known
