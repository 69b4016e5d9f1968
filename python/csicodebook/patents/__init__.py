"""The tables of five patents, computed by this package and laid out as printed.

>>> csi.patents.table("EP2260583", "3")
EP 2 260 583, Table 3. The closed-loop subset
 Codebook index     Rank 1        Rank 2
              0  [1; 1]/√2 [1 1; 1 -1]/2
              1 [1; -1]/√2 [1 1; j -j]/2
              2  [1; j]/√2
              3 [1; -j]/√2
Computed from csi.feedback.scheme('lg/3')
...
"""

from ._catalog import table, tables
from ._sheet import Note

__all__ = ["Note", "table", "tables"]
