"""The audit: random models, theory against simulation, and whether the warnings are honest."""

from validation.audit._audit import audit

__all__ = ["audit"]
