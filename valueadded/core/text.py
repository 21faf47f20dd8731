"""Small tools for users' own words."""

import difflib
import hashlib
import re
from collections import Counter
from collections.abc import Sequence


def fold(name: str) -> str:
    """A name without its case, spaces or punctuation: `Student ID` and `student_id` are the same."""
    return re.sub(r"[\W_]+", "", name.casefold())


def suggestion(word: str, known: list[str], cutoff: float = 0.6) -> str:
    """ " Did you mean …?" with the closest known word, or nothing if none is close."""
    close = difflib.get_close_matches(word, known, n=1, cutoff=cutoff)
    return f" Did you mean {close[0]!r}?" if close else ""


def file_stem(identifier: str) -> str:
    """A safe file name for an id. A checksum keeps ids apart that differ only in case or in unsafe characters."""
    if re.fullmatch(r"[a-z0-9][a-z0-9-]{0,59}", identifier) and not re.fullmatch(
        r"con|prn|aux|nul|(com|lpt)\d", identifier
    ):
        return identifier
    readable = re.sub(r"[^A-Za-z0-9]+", "-", identifier).strip("-")[:40]
    return f"{readable}_{hashlib.sha256(identifier.encode()).hexdigest()[:12]}"


def file_stems(identifiers: Sequence[str]) -> dict[str, str]:
    """A file name for each of some ids: the id itself, where that is safe and no other differs from it only in case."""
    spellings = Counter(each.casefold() for each in identifiers)

    def is_safe(identifier: str) -> bool:
        plain = identifier.lower().replace("_", "-")
        is_like_a_checksum = re.search(r"_[0-9a-f]{12}$", identifier.lower())
        return identifier.isascii() and file_stem(plain) == plain and not is_like_a_checksum

    return {
        each: each if is_safe(each) and spellings[each.casefold()] == 1 else file_stem(each) for each in identifiers
    }


def some_of(names: Sequence[str], most: int = 12) -> str:
    """The first few of some names, for a sentence: `a, b and 4 more`."""
    shown = list(names) if len(names) <= most else [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
