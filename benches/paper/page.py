"""Puts generated tables into a Markdown page."""

from collections.abc import Mapping


def with_blocks(page: str, blocks: Mapping[str, str]) -> str:
    """Replaces what lies between `<!-- NAME -->` and the next `<!-- end -->`."""
    for name, block in blocks.items():
        begin, end = f"<!-- {name} -->\n", "<!-- end -->\n"
        before, _, rest = page.partition(begin)
        _, closed, after = rest.partition(end)
        if not closed:
            raise ValueError(f"the page lacks {begin.strip()} or its {end.strip()}")
        page = f"{before}{begin}\n{block}\n\n{end}{after}"
    return page
