"""Reading people's text files, and writing files whole or not at all."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from .errors import InputError


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_text(path: Path, *, words_matter: bool = False) -> str:
    """A file's text with plain line ends, from UTF-8 or marked UTF-16.

    Any other code page is passed, with its accented letters lost, unless the words matter as well as the numbers.
    """
    raw = read_bytes(path)
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        if words_matter:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}: the text is not in UTF-8. Save the file as UTF-8.") from None
        text = raw.decode("utf-8-sig", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: not a text file, or UTF-16 without a byte-order mark. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block ends well, and vanish if it does not."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".quietzone-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(Path(scratch).iterdir())
            for file in files:
                if (folder / file.name).is_dir():
                    raise InputError(f"{folder / file.name}: cannot be written: it is a folder.")
            for file in files:
                file.replace(folder / file.name)
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror or error
        raise InputError(f"{folder}: cannot write there: {cause}.") from None
