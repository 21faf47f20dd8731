"""Whether an output folder, and the data behind it, are what was published."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from valueadded.core.catalog import Catalog
from valueadded.core.errors import ValueAddedError
from valueadded.reading.problems import Findings
from valueadded.reading.sources import find_sources
from valueadded.store.files import checksum_if_there
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in
from valueadded.store.parquet import DamagedFile
from valueadded.store.published import Publication


@dataclass
class Verification:
    """What `verify` found: each mismatch and note, and what it compared."""

    mismatches: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    publications: list[Publication] = field(default_factory=list)  # The current ones that are whole.
    files: int = 0


def verify(catalog: Catalog, out: OutputFolder, data: Path | None) -> Verification:
    """Compare an output folder, and a data folder if one is given, with the checksums in the ledger and manifests."""
    ledger, verification = out.read_ledger(), Verification()
    years, kept, databases = dict(ledger["years"]), dict(ledger["superseded"]), [ledger["database"]]
    if pending := ledger["pending"]:
        verification.notes.append("A publication is under way or was interrupted. The next run finishes or undoes it.")
        databases.append(pending["database"])
        if pending["year"] and checksum_if_there(out.year(pending["year"]) / MANIFEST) == pending["entry"]["manifest"]:
            years[pending["year"]] = pending["entry"]
            if pending["superseded"] and (out.superseded / pending["superseded"]["slot"]).exists():
                kept[pending["superseded"]["slot"]] = pending["superseded"]["manifest"]
    if not years and not out.years_on_disk() and not ledger["withdrawn"]:
        raise ValueAddedError(f"{out.root} holds no publication.")

    for year, entry in sorted(years.items()):
        if publication := _verify_folder(catalog, out, out.year(year), entry["manifest"], verification):
            verification.publications.append(publication)
    for slot, manifest in sorted(kept.items()):
        if manifest:
            _verify_folder(catalog, out, out.superseded / slot, manifest, verification)
        else:
            verification.notes.append(
                f"superseded/{slot} was already damaged when it was replaced, and is kept as it was found."
            )
    verification.notes += _removals(ledger)
    unlisted = [str(year) for year in out.years_on_disk() if str(year) not in years]
    strays = (slot for slot in out.slots_on_disk() if slot not in kept and manifest_in(out.superseded / slot))
    unlisted += [f"superseded/{slot}" for slot in strays]
    going = tuple(f"{name}/" for name in ledger["removing"])
    verification.mismatches += [
        f"added: {name}/ is not in {out.ledger.name}" for name in unlisted if not f"{name}/".startswith(going)
    ]
    if (found := checksum_if_there(out.database)) not in databases:
        verification.mismatches.append(f"{'edited' if found else 'missing'}: {out.database.name}")
    if data is not None:
        _verify_inputs(data, years, ledger.get("data_files", []), verification)
    return verification


def _removals(ledger: dict[str, Any]) -> Iterator[str]:
    for year, entry in sorted(ledger["withdrawn"].items()):
        yield f"{year} was withdrawn on {entry['at'][:10]}."
    if ledger["pruned"]:
        yield f"Superseded publications that were pruned: {', '.join(sorted(ledger['pruned']))}."
    if ledger["removing"]:
        yield "A removal is under way or was interrupted. The next run finishes it."


def _verify_folder(
    catalog: Catalog, out: OutputFolder, folder: Path, manifest: str, verification: Verification
) -> Publication | None:
    name = folder.relative_to(out.root).as_posix()
    problems = []
    publication = None
    if (found := checksum_if_there(folder / MANIFEST)) != manifest:
        problems.append(("edited" if found else "missing", MANIFEST))
    with suppress(DamagedFile):
        publication = Publication(folder, catalog)
        problems += publication.mismatches()
        verification.files += len(publication.manifest["outputs"]) + 1
    verification.mismatches += [f"{kind}: {name}/{file}" for kind, file in problems]
    return None if problems else publication


def _verify_inputs(data: Path, years: dict[str, Any], known: list[str], verification: Verification) -> None:
    if not data.is_dir():
        raise ValueAddedError(f"The data folder {data} does not exist, or is not a folder.")
    readers: dict[tuple[str, str], list[str]] = {}
    for year, entry in sorted(years.items()):
        for file in entry["inputs"]:
            readers.setdefault((file["path"], file["sha256"]), []).append(year)
    for (path, sha256), affected in readers.items():
        verification.files += 1
        if (found := checksum_if_there(data / path)) != sha256:
            verification.mismatches.append(
                f"{'changed' if found else 'missing'} input: {path}, behind {', '.join(affected)}"
            )
    for publication in verification.publications:
        if years[str(publication.year)]["inputs"] != publication.manifest["inputs"]:
            verification.notes.append(
                f"{publication.year}'s input files have changed since it was published, "
                "but a later run found its values the same."
            )
    if verification.publications:
        sources = find_sources(
            data, verification.publications[-1].catalog, verification.publications[-1].settings, Findings()
        )
        present = [path.relative_to(data).as_posix() for paths in sources.values() for path in paths]
        verification.mismatches += [f"added input: {path}" for path in present if path not in known]
