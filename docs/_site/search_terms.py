"""Makes the search keep "CSI-RS" whole. Its first half alone would match every name in ``csi``."""

import re

from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish


class _Language(SearchEnglish):
    # The index and the query must be split in the same way.
    js_splitter_code = r"var splitQuery = (query) => query.match(/csi-rs|[\p{L}\p{N}_]+/giu) ?? [];"

    def split(self, input: str) -> list[str]:
        return re.findall(r"csi-rs|\w+", input, re.IGNORECASE)


def setup(app: Sphinx) -> None:
    app.add_search_language(_Language)
