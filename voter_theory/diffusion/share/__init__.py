"""The law of the share at any time u, with selection and with pushes towards either end."""

from voter_theory.diffusion.share._process import WrightFisher
from voter_theory.diffusion.share._pushed import Pushed
from voter_theory.diffusion.share._share import Share

__all__ = ["Pushed", "Share", "WrightFisher"]
