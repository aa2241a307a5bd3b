"""Files read as people save them: any common encoding, any line ends."""

import codecs
import difflib
import glob
import itertools
import re
from pathlib import Path

from trials.errors import InputError

_MARKS = (  # UTF-32's marks come first, since one of them begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "cp950", "gb18030"]
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_SAMPLE = 4096
_MOST_NEIGHBOURS = 2000  # files among which a mistyped name is sought


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with `\\n` for every line end."""
    return decode(read_bytes(path, max_bytes), str(path))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError:
        advice = similar_file(path) or " Check the spelling and the folder."
        raise InputError(f"{path}: no such file.{advice}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except UnicodeError:
        raise InputError(f"{str(path)!r} is not a file name.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is too large: the limit is {max_bytes / 1e6:g} MB.")
    return content


def similar_file(path: Path) -> str:
    """A sentence, with a leading space, that offers a file beside this missing one; or nothing."""
    try:
        beside = itertools.islice(glob.iglob("*.*", root_dir=path.parent), _MOST_NEIGHBOURS)
        names = {name.lower(): name for name in sorted(beside) if name != path.name}
    except (OSError, ValueError):
        return ""
    # Windows hides the ends of file names, so people leave them out or add them twice.
    meant = [name for name in names if name.startswith(f"{path.name.lower()}.")]
    meant += difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.85)
    return f" Did you mean {names[meant[0]]}?" if meant else ""


def decode(content: bytes, name: str) -> str:
    try:
        text = _characters(content)
    except UnicodeError:
        raise InputError(f"{name} is cut short, or is not text. Save it again as UTF-8.") from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")  # DOS programs end a file with Ctrl-Z
    if _CONTROL.search(text):
        raise InputError(f"{name} is not a text file. Save it as plain text, in UTF-8.")
    return re.sub("\r\r?\n|\r", "\n", text)


def _characters(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    start = content[:_SAMPLE]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:  # in UTF-16, one byte of each digit and letter is zero
        return content.decode("utf-16-be" if even > odd else "utf-16-le")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("utf-8", errors="replace")
    broken, sound = text.count("\ufffd"), len(re.findall("[^\x00-\x7f\ufffd]", text))
    if sound > 2 * broken:  # UTF-8, into which something else was pasted
        return text
    return content.decode(_code_page(content), errors="replace")


def _code_page(content: bytes) -> str:
    """Western European, unless whole words lie outside ASCII. Digits are the same in them all."""
    if not re.search(rb"[\x80-\x9f\xa1-\xff]{4}", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    best = from_bytes(lines, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
