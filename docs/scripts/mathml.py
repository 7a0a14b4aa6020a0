"""An MkDocs hook that typesets mathematics as MathML, so the manual needs no network to read."""

import html
import re

from latex2mathml.converter import convert

MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    def typeset(match: re.Match[str]) -> str:
        source = html.unescape(match[2]).replace("{aligned}", "{align*}")
        # The converter stacks double primes, and leaves no space around a logarithm.
        source = re.sub(r"''(?!\^)", r"^{\\prime\\prime}", source)
        source = re.sub(r"\\ln\b(?![_^])", r"\\,\\ln\\,", source)
        return convert(source, display="block" if match[1] == "div" else "inline")

    return MATH.sub(typeset, content)
