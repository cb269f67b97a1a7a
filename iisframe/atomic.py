"""Output files that are written whole or not at all."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from iisframe.errors import UsageError


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Save text as UTF-8. After a failure, what was at the path is still there."""
    content = text.encode("utf-8", "backslashreplace")
    target = Path(os.path.expanduser(path))
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(content)  # a pipe or a device must not be replaced by a file
        else:
            _replace(Path(os.path.realpath(target)), content)
    except FileNotFoundError as error:
        raise UsageError(f"cannot write {path}: there is no folder {target.parent}") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UsageError(f"cannot write {path}: {cause}") from error


def _replace(target: Path, content: bytes) -> None:
    # Beside the target, because a rename is atomic only within one file system.
    draft = target.with_name(f".iisframe-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
