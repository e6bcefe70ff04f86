"""Text from bytes: UTF-8, UTF-16, the encoding that a profile names, or else Windows-1252."""

import codecs
import contextlib
import io
import re
from collections.abc import Iterator

from monitor.errors import quoted
from monitor.notation.code_pages import WORD, codec_named, decodings, looks_western

_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_DECLARED = re.compile(rb"""<\?xml[^>]{,80}encoding=["']([\w-]+)""")
_SURELY_UTF_8 = re.compile("[\u0800-\uffff]|[^\0-\x7f]{4}|[a-z][^\0-\x7f]|[^\0-\x7f][a-z]")
"""Chinese or Korean bytes may be valid UTF-8 by chance, but then they look like none of these."""
_REST_OF_CELL = re.compile('[^ \t\n,;:"]+')
"""In Japanese and Chinese code pages, a character's second byte may be a sign like ] or ^."""
_SHOWN = 24


def encoding_of(start: bytes) -> str:
    head = start[:2]
    if head in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    if len(head) == 2 and head.count(0) == 1:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


class Decoding:
    """Of one file. Once that is read, `doubt` says if any of its text may be garbled."""

    def __init__(self, named: str | None = None) -> None:
        self._named = named
        self.doubt: str | None = None

    def chunks(self, stream: io.BufferedReader, size: int) -> Iterator[str]:
        """The text as it comes. Bytes that do not fit the encoding survive as surrogates."""
        start = stream.peek(2)
        encoding = encoding_of(start)
        errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        code_page = self._code_page(start) if encoding == "utf-8-sig" else None
        while data := stream.read1(size):
            if code_page and not data.isascii():
                if not data.endswith((b"\n", b"\r")):
                    data += stream.readline(size)
                if not _is_utf_8(data, code_page):
                    decoder = codecs.getincrementaldecoder(code_page)(errors)
                code_page = None
            yield decoder.decode(data)
        yield decoder.decode(b"", final=True)

    def _code_page(self, start: bytes) -> str | None:
        if not self._named and (declared := _DECLARED.match(start)):
            with contextlib.suppress(ValueError):
                self._named = codec_named(declared[1].decode())
        if not self._named or self._named.startswith("utf") or start.startswith(codecs.BOM_UTF8):
            return None
        return self._named

    def repaired(self, text: str, line: int) -> str:
        """Text that starts in that line, with the bytes that did not fit read as Windows-1252."""
        if text.isascii() or not _STRAY_BYTES.search(text):
            return text
        if not self.doubt and (word := self._first_doubtful(text)):
            at = next(it.start() for it in WORD.finditer(text) if it[0] == word)
            line += text.count("\n", 0, at)
            cell = _REST_OF_CELL.findall(text[at : at + _SHOWN])[0]
            self.doubt = f"in line {line}, {self._explain(cell)}"
        return _as_western(text)

    def _first_doubtful(self, text: str) -> str | None:
        words: Iterator[str] = filter(_STRAY_BYTES.search, dict.fromkeys(WORD.findall(text)))
        if self._named and self._named != "cp1252":
            return next(words, None)
        if self._named:  # the user has said that it is Western
            return None
        for word in words:
            parts = WORD.findall(_as_western(word))  # a no-break space shows only now
            if not all(looks_western(it[:256]) for it in parts):
                return word
        return None

    def _explain(self, cell: str) -> str:
        shown = quoted(_as_western(cell))
        if self._named:
            return f"{shown} is not {self._named}, and may be garbled; is `encoding` right?"
        data = cell.encode(errors="surrogateescape")
        offers = [f'encoding = "{name}" for {quoted(it)}' for name, it in decodings(data).items()]
        return (
            f"{shown} is neither UTF-8 nor like Western text, and may be garbled. Save the file "
            "as UTF-8, or name its code page in a profile: "
            + (", ".join(offers) or 'for example encoding = "gbk"')
            + '; encoding = "cp1252" if it is right as it is'
        )


def _as_western(text: str) -> str:
    return _STRAY_BYTES.sub(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _is_utf_8(data: bytes, code_page: str) -> bool:
    """One profile serves a log and its second logs, of which some may be UTF-8 after all."""
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeError:
        return False
    other = data.decode(code_page, "replace")
    return len(other) == len(data) or "\ufffd" in other or bool(_SURELY_UTF_8.search(text))
