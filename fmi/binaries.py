"""Finding an FMU's binary for this platform, or building one from its sources."""

from __future__ import annotations

import re
import sys
import tempfile
from pathlib import Path

from ..core.errors import InputError, SolverError, listing
from .archive import Archive
from .building import build, host
from .description import Description
from .markup import parse


def platforms_in(archive: Archive) -> list[str]:
    folders = (re.match(r"binaries/([^/]+)/", name) for name in archive.files)
    return sorted({match[1] for match in folders if match})


class Binary:
    """The code of one interface of an FMU."""

    def __init__(self, archive: Archive, description: Description, identifier: str) -> None:
        if not re.fullmatch(r"[\w.+ -]+", identifier or ""):
            raise InputError(f"The modelIdentifier of {archive.name}, {identifier!r}, is no name.")
        self._archive, self._description, self._identifier = archive, description, identifier
        places = [host().binary(fmi, identifier) for fmi in (description.fmi, 5 - description.fmi)]
        self.path = next((place for place in places if place in archive), places[0])
        self._built = None if self.path in archive else self._build()
        ours = (description.model.generationTool or "").startswith("enerweave ")
        self.stands_alone = ours and sys.platform != "win32"
        """Whether the unpacked files may go once the library is loaded."""

    def unpack(self, folder: Path) -> Path:
        """Write all that a run needs, and return the library's path."""
        beside = self.path.rpartition("/")[0] + "/"
        skipped = ("sources/", "documentation/", "binaries/")
        names = self._archive.files
        self._archive.extract(
            folder,
            (name for name in names if name.startswith(beside) or not name.startswith(skipped)),
        )
        if self._built is not None:
            (folder / beside).mkdir(parents=True, exist_ok=True)
            (folder / self.path).write_bytes(self._built)
        return folder / self.path

    def _build(self) -> bytes:
        archive, present = self._archive, platforms_in(self._archive)
        missing = (
            f"{archive.name} has no binary for this platform, {host().name}: it lacks {self.path}, "
            f"and has {'binaries for ' + listing(present, 12) if present else 'no binaries'}."
        )
        units = self._units()
        if not units:
            raise InputError(f"{missing} It has no sources either. Export it for this platform.")
        print(f"{archive.name} has no binary for {host().name}; building one.", file=sys.stderr)
        with tempfile.TemporaryDirectory(prefix="enerweave-") as scratch:
            archive.extract(Path(scratch), (n for n in archive.files if n.startswith("sources/")))
            try:
                return build(Path(scratch, "sources"), units, None, "its sources")
            except (SolverError, InputError) as error:
                raise InputError(f"{missing} {error}") from None

    def _units(self) -> dict[str, list[str]]:
        """Each source file with its options. Of the FMU's own, only folders and macros are taken."""
        archive, prefix = self._archive, f"FMI{self._description.fmi}"
        usual = ["-O2", "-w", "-I.", f"-D{prefix}_OVERRIDE_FUNCTION_PREFIX", "-DDISABLE_PREFIX"]
        units: dict[str, list[str]] = {}
        if "sources/buildDescription.xml" in archive:
            where = f"The build description of {archive.name}"
            configurations = [
                element
                for element in parse(archive.read("sources/buildDescription.xml"), where)
                if element.get("modelIdentifier") == self._identifier
                and element.get("platform", host().name) == host().name
            ]
            for files in configurations[0].findall("SourceFileSet") if configurations else ():
                options = [f"-I./{e.get('name')}" for e in files.findall("IncludeDirectory")]
                options += [
                    "-D" + "=".join(filter(None, [e.get("name", "_"), e.get("value")]))
                    for e in files.findall("PreprocessorDefinition")
                    if e.get("optional") not in ("true", "1")
                ]
                units.update(
                    {e.get("name"): [*usual, *options] for e in files.findall("SourceFile")}
                )
        for configuration in () if units else self._description.model.buildConfigurations:
            if configuration.modelIdentifier == self._identifier:
                units.update(dict.fromkeys(configuration.sourceFileSets[0].sourceFiles, usual))
        return {
            name: options
            for name, options in units.items()
            if f"sources/{name}" in archive and not name.endswith(".h")
        }
