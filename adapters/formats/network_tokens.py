"""A cursor over the words and punctuation of a BIF or Hugin NET file."""

import re

from .text_numbers import quoted

_INSIDE = r'[^()\[\]{}"\n]'
# Brackets within a name, with any commas and semicolons that they hold. Binning makes states such as (0, 5]
# and [0;5[, whose brackets do not pair up.
BRACKETED = rf"[(\[](?:{_INSIDE}|\({_INSIDE}*+\))*+[)\]\[]|\](?=[-+.\di]){_INSIDE}*+[\]\[]"

_PUNCTUATION = frozenset("{}()[];,|=")


class Tokens:
    """`ahead` is the next token, and is empty at the end. A subclass gives its format's two patterns."""

    gap: re.Pattern[str]
    token: re.Pattern[str]

    def __init__(self, text: str, name: str, start: int) -> None:
        self._text = text
        self.name = name
        self._scan(start)

    def _scan(self, start: int) -> None:
        gap = self.gap.match(self._text, start)
        token = gap and self.token.match(self._text, gap.end())
        assert token, "both patterns match anywhere"
        self.position, self.ahead = token.start(), token[0]

    def accept(self, token: str) -> bool:
        """Take the next token if it is this keyword, in any letter case, or this mark."""
        found = self.ahead.lower() == token
        if found:
            self._scan(self.position + len(self.ahead))
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(repr(token))

    def word(self, what: str) -> str:
        token = self.ahead
        if not token.strip('"') or token in _PUNCTUATION:
            raise self.unexpected(what)
        self._scan(self.position + len(token))
        return token.strip('"')

    def take(self, pattern: re.Pattern[str], what: str) -> str:
        """The text that `pattern` matches from the next token on, however many tokens that is."""
        match = pattern.match(self._text, self.position)
        if match is None:
            raise self.unexpected(what)
        self._scan(match.end())
        return match[0]

    def line_of(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def unexpected(self, what: str) -> ValueError:
        found = quoted(self.ahead) if self.ahead else "the end of the file"
        return ValueError(f"{self.name}, line {self.line_of(self.position)}: expected {what}, got {found}")
