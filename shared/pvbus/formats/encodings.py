"""Turn text in any common encoding into UTF-8 with plain line ends."""

import codecs
import re

import charset_normalizer

from pvbus.formats.sheet import TableError

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_SAMPLE_BYTES = 8192


def to_utf8(data: bytes) -> tuple[bytes, str]:
    """The text as UTF-8, and the name of the encoding that it had."""
    encoding = _encoding(data)
    if encoding != "UTF-8":
        data = data.decode(encoding, errors="replace").encode()
    # A power cut leaves runs of NUL in a logger's file.
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:_SAMPLE_BYTES])) > 2:
        raise TableError("this is not text, xlsx or Parquet. Unpack it, or save it as CSV.")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"), encoding


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    if re.match(rb"(?:[^\0]\0){4}", data):
        return "UTF-16-LE"
    if re.match(rb"(?:\0[^\0]){4}", data):
        return "UTF-16-BE"
    if data.isascii():
        return "UTF-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        # Stray bytes far below the header must not change how the header is read.
        return _code_page(data[:_SAMPLE_BYTES]) if error.start < _SAMPLE_BYTES else "utf-8"
    return "UTF-8"


def _code_page(sample: bytes) -> str:
    # A few accents among numbers are too little for detection. Whole words of high bytes are another script.
    words = b"\n".join(line for line in sample.splitlines() if re.search(rb"[\x80-\xff]{4}", line))
    guess = charset_normalizer.from_bytes(words).best() if words else None
    return guess.encoding if guess else "cp1252"
