"""Speed and lane planning along an arterial (Wang, Gong and Yang 2022). See docs/methods/arterial-dp.md."""

from .controller import ArterialDp, ArterialSettings

__all__ = ["ArterialDp", "ArterialSettings"]
