"""The user's text, made safe for generated sources, their README and spreadsheets."""

import re

_LONGEST_COMMENT_TEXT = 200
# What could end a comment, start another, join lines or make a trigraph, and all that is not plain ASCII.
_UNSAFE_IN_COMMENT = re.compile(r"[^ -~]|\\|(?<=\*)/|(?<=/)\*|(?<=\?)\?")


def comment(text: str) -> str:
    """Any text, safe inside a C comment. What is not safe is spelled as its code point."""
    text = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}](?=V)", "u", text[:_LONGEST_COMMENT_TEXT])
    return _UNSAFE_IN_COMMENT.sub(lambda found: f"<U+{ord(found[0]):04X}>", text)


def markdown_code(text: str) -> str:
    """Any text, as inline code in a Markdown table."""
    return "`" + (re.sub(r"[`|]", "'", comment(text)) or " ") + "`"


def spreadsheet_text(text: str) -> str:
    """The text as a cell that a spreadsheet will not take for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
