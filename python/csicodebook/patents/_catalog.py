"""Finding a table by its patent and number."""

import importlib
import re
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._args import check
from .._display import html
from ._sheet import Builders

if TYPE_CHECKING:
    import pandas

# Each has a module of that name, imported on first use.
_OWNERS = {
    "EP2875594": "nec",
    "EP2260583": "lg",
    "EP2443763": "blackberry",
    "EP2220781": "samsung",
    "EP2445121": "huawei",
}


def _publication(patent: object) -> str:
    """Give the publication number of a patent that is named by that, or by its owner."""
    key = "".join(check.instance("patent", patent, str).split()).casefold()
    for number, owner in _OWNERS.items():
        if key in (number.casefold(), owner):
            return number
    known = ", ".join(f"{number!r} or {owner!r}" for number, owner in _OWNERS.items())
    raise ValueError(f"patent is {check.shown(patent)}; it must be one of {known}")


def _builders(number: str) -> Builders:
    builders: Builders = importlib.import_module(f"._{_OWNERS[number]}", __package__).TABLES
    return builders


def _is_numbered(name: str) -> bool:
    """Tell whether the patent itself numbers this table, as in "3.1A" or "A-1"."""
    return re.match(r"\d|A-\d", name) is not None


class _Listing(list[tuple[str, str]]):
    """A list of (patent, table) pairs that shows where each table comes from."""

    def _rows(self) -> list[dict[str, str]]:
        rows = []
        for number, name in self:
            origin, _ = _builders(number)[name]
            rows.append(
                {
                    "Patent": number,
                    "Table": name,
                    "Origin": origin.kind,
                    "Transcribed": origin.transcribed,
                    "Derived": origin.derived,
                }
            )
        return rows

    def __repr__(self) -> str:
        try:
            rows = self._rows()
        except (KeyError, TypeError, ValueError):
            # The user has put something else in the list.
            return super().__repr__()
        width = max((len(row["Table"]) for row in rows), default=0)
        lines = []
        for row in rows:
            substance = row["Derived"] if row["Origin"] == "derived" else row["Transcribed"]
            lines.append(f"{row['Patent']}  {row['Table']:{width}}  {row['Origin']}: {substance}")
        return "\n".join(lines) or "[]"

    def __str__(self) -> str:
        return super().__repr__()

    def _repr_html_(self) -> str | None:
        return html.table(self._rows()) or None

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def tables(
    patent: str | None = None,
    *,
    numbered: bool | None = None,
    origin: Literal["derived", "transcribed"] | None = None,
) -> list[tuple[str, str]]:
    """The (patent, table) pairs that :func:`table` takes. The list shows the origin of each.

    Parameters
    ----------
    patent
        List only this patent's, named as in :func:`table`.
    numbered
        True lists the 48 tables that the patents number, and False the lists and vectors from
        their text, whose names are lower-case words. By default both are listed.
    origin
        List only the tables that are ``"derived"`` here from a rule or formula, or those that
        are the patent's own choice and so are ``"transcribed"``.

    Examples
    --------
    >>> len(csi.patents.tables(numbered=True))
    48
    >>> csi.patents.tables("huawei")
    EP2445121  1  transcribed: every vector u and every diagonal Λ
    EP2445121  2  transcribed: the order of the columns of each matrix
    >>> list(csi.patents.tables("huawei", origin="transcribed"))
    [('EP2445121', '1'), ('EP2445121', '2')]
    """
    numbers = list(_OWNERS) if patent is None else [_publication(patent)]
    if numbered is not None:
        numbered = check.flag("numbered", numbered)
    kind = None if origin is None else check.choice("origin", origin, ("derived", "transcribed"))
    return _Listing(
        (number, name)
        for number in numbers
        for name, (table_origin, _) in _builders(number).items()
        if numbered in (None, _is_numbered(name)) and kind in (None, table_origin.kind)
    )


def table(patent: str, table: str | int) -> "pandas.DataFrame":
    """One table of a patent, laid out as printed, in English.

    Misprints are corrected. The table shows each as a footnote, and has them as data in
    ``.notes``, a tuple of :class:`Note`. ``.to_latex()`` gives it all as a LaTeX float that needs
    no package, and takes pandas' options.

    Columns of numbers have a numeric dtype, with ``pandas.NA`` for a blank. A row of reserved
    indices such as "24-31" holds the first of them, and a rank that is shown as "Reserved" is
    ``NA``. Lists, and NEC's columns of ranges, are text.

    Its ``attrs`` hold the ``"caption"``, the ``"notes"`` and the ``"source"``, the call to start
    from if you want to vary the table. ``"origin"`` is as in :func:`tables`, and
    ``"transcribed"`` and ``"derived"`` say which parts are of each kind.

    Parameters
    ----------
    patent
        The publication number, with or without spaces, or the owner: ``"nec"``, ``"lg"``,
        ``"blackberry"``, ``"samsung"`` or ``"huawei"``.
    table
        A number such as ``"3.1A"``, or a name from :func:`tables`.

    Examples
    --------
    >>> csi.patents.table("EP2443763", "12")
    EP 2 443 763, Table 12. Layers and total rank coded jointly, 2 layers
     Index Bitmap  Rank  Total rank   Modes
         0  [1 x]     1           1 SU-MIMO
         1  [1 0]     1           2 MU-MIMO
         2  [0 1]     1           2 MU-MIMO
         3  [1 1]     2           2 SU-MIMO
    Derived: the rows, by giving users adjacent layers, the largest user first.
    Transcribed from the patent: the order of the total ranks.
    Source: csi.layers.joint(2)
    """
    number = _publication(patent)
    builders = _builders(number)
    if isinstance(table, int | np.integer):
        table = str(check.integer("table", table))
    names = {name.casefold(): name for name in builders}
    name = names.get(check.instance("table", table, str).casefold().removeprefix("table "))
    if name is None:
        known = ", ".join(map(repr, builders))
        raise ValueError(f"table is {check.shown(table)}; {number} has {known}")

    from ._frame import framed

    # EP2875594 is printed as EP 2 875 594.
    title = f"EP {int(number.removeprefix('EP')):,}".replace(",", " ")
    if _is_numbered(name):
        title += f", Table {name}"
    origin, build = builders[name]
    frame: pandas.DataFrame = framed(build(), title, origin)
    return frame
