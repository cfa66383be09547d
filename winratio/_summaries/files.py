"""Write a document whole, or not at all."""

import io
import os
import shutil
import uuid
from pathlib import Path
from typing import IO, TypeAlias

from winratio._messages import shown

Destination: TypeAlias = str | os.PathLike[str] | IO[bytes]


def save(content: bytes, destination: Destination) -> None:
    if not isinstance(destination, str | os.PathLike):
        _write_all(content, destination)
        return
    path = Path(destination)
    if path.exists() and not path.is_file():  # A pipe or a device must stay what it is.
        path.write_bytes(content)
    else:
        _replace_file(path.resolve(), content)


def _write_all(content: bytes, file: IO[bytes]) -> None:
    """An unbuffered file may take only a part at a time, and says how much."""
    while content:
        n_taken = file.write(content)
        if n_taken == 0 or (n_taken is None and isinstance(file, io.RawIOBase)):
            raise OSError("The file takes no more bytes. Pass a path, or a buffered file.")
        content = content[n_taken:] if isinstance(n_taken, int) else b""


def _replace_file(path: Path, content: bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves the old one whole."""
    if path.exists():
        # Renaming would pass over a file that is read-only.
        path.open("ab").close()
    elif not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {shown(str(path.parent))}. Make it first.")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    # The draft is never open to more readers than the file that it replaces.
    mode = path.stat().st_mode & 0o777 if path.exists() else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
