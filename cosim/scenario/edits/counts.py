"""A count after an edit of its volume."""

from dataclasses import replace

from ...field.counts.volumes import Count
from .stated import Edit


def edited_count(count: Count, edit: Edit) -> Count:
    """Growth keeps the shape of a count that varies, and what is added is added throughout."""
    profile = tuple((until, edit.volume_after(volume)) for until, volume in count.profile)
    return replace(count, volume=edit.volume_after(count.volume), profile=profile)
