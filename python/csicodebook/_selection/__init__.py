"""The result of a search, and the record that it keeps of its codebook."""

from .origin import Origin
from .selection import Selection, Type2Selection

__all__ = ["Origin", "Selection", "Type2Selection"]
