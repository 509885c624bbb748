r"""A MkDocs hook for code such as (1|year) in a table.

GitHub needs the pipe written as \|, and MkDocs would show that backslash.
"""

import re


def on_page_content(html, **_):
    return re.sub(r"<td\b.*?</td>", lambda cell: cell[0].replace(r"\|", "|"), html)
