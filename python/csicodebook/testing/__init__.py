"""Assertions and golden vectors for testing your own implementation. None of it needs pytest."""

from ._choices import assert_optimal
from ._precoders import assert_precoder_equal, assert_table_equal
from ._vectors import export_vectors

__all__ = ["assert_optimal", "assert_precoder_equal", "assert_table_equal", "export_vectors"]
