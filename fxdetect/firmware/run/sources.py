"""Firmware as C or C++ sources, the generated ones or the user's, and the builds that are made of them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fxdetect._util.resources import shipped
from fxdetect.detector.base import Design
from fxdetect.errors import InputError, option, warn
from fxdetect.firmware.emit.generation import Calls, detector_sources, render
from fxdetect.firmware.run.builds import executable, only_prefix, read_file, require_functions
from fxdetect.firmware.run.compiler import CPP_SUFFIXES, CompileError, Compiler
from fxdetect.firmware.run.elf import read_image
from fxdetect.firmware.run.header import Header, read_header
from fxdetect.firmware.run.lockstep import Builds
from fxdetect.firmware.run.protocol import Executable
from fxdetect.firmware.run.targets import HOST, Target
from fxdetect.verification.scratch import scratch_folder

_SUFFIXES = (".c", *CPP_SUFFIXES)
_HEADER_SUFFIXES = (".h", ".hpp")


@dataclass(frozen=True, kw_only=True)
class Sources:
    """Files behind the header `prefix`.h. Those in `optional` were not named, but found in a folder."""

    design: Design
    files: tuple[Path, ...]
    optional: frozenset[Path] = frozenset()
    folders: tuple[Path, ...]  # where headers are looked for
    prefix: str
    is_generated: bool

    @property
    def folder(self) -> Path:
        return self.folders[0]

    def build(self, target: Target, compiler: Compiler, *, sanitise: bool = False) -> Builds:
        chosen, plain = self._least_that_builds(target, compiler)
        header = chosen.header(target, compiler)
        plain = replace(plain, state_bytes=header.state_bytes, design_id=header.design_id)
        builds = Builds(plain=plain, header_fault=header.fault)
        if target is not HOST:
            builds = replace(builds, beyond=read_image(plain.binary).beyond)
        if header.fault:
            return builds

        def variant(loss: str, **how: bool) -> Executable | None:
            try:
                return replace(chosen.link(target, compiler, **how), state_bytes=header.state_bytes)
            except CompileError as error:
                if self.is_generated and "traced" in how:
                    raise
                warn(f"{'the firmware' if self.is_generated else self.folder}: {loss} {error}")
                return None

        traced = variant("only its results are compared, since with traces on", traced=True)
        loss = "is not checked for undefined behaviour, since with the sanitiser on"
        return replace(builds, traced=traced, sanitised=variant(loss, sanitised=True) if sanitise else None)

    def link(
        self, target: Target, compiler: Compiler, *, traced: bool = False, sanitised: bool = False
    ) -> Executable:
        prefix, files, flags = self.prefix, list(self.files), self._includes
        keep = [
            f"{prefix}_process",
            f"{prefix}_init",
            *[f"{prefix}_load"] * (self.design.hardware_id is not None),
        ]
        # Without traces there is no harness, so that what is measured is what ships.
        if traced:
            files.append(shipped("csrc") / "harness.c")
            flags += [f"-D{prefix.upper()}_TRACE", f"-DHARNESS_TRACE={prefix}_trace"]
            keep += ["fxdetect_trace_into", f"{prefix}_read_cell"]
        # Checking locals is slow, and the tests do it for generated firmware.
        check_locals = sanitised and not self.is_generated
        binary = compiler.link(
            target, files, flags, keep=keep, sanitised=sanitised, check_locals=check_locals
        )
        if target is not HOST:
            require_functions(read_image(binary).symbols, prefix, self.folder)
        return executable(target, binary, prefix, traced=traced)

    def header(self, target: Target, compiler: Compiler) -> Header:
        text = "\n".join(_text(path) for path in _files_in(self.folders, _HEADER_SUFFIXES))
        suffix = ".c" if any(path.suffix == ".c" for path in self.files) else ".cpp"
        compile = partial(compiler.compile_text, target, self._includes, suffix)
        generated = render("header.h.j2", self.design, self.prefix)
        return read_header(self.design, self.prefix, text, generated, compile)

    @property
    def _includes(self) -> list[str]:
        return [word for folder in self.folders for word in ("-I", str(folder.resolve()))]

    def _least_that_builds(self, target: Target, compiler: Compiler) -> tuple["Sources", Executable]:
        """An application's own files may need a vendor's headers or libraries, and are then left out."""
        needed = {path for path in self.files if path not in self.optional or self._has_detector(path)}
        # An application's trace function would clash with the harness.
        outside = {p for p in set(self.files) - needed if _defines(p, f"main|{self.prefix}_trace")}

        def compiles(path: Path) -> bool:
            with suppress(CompileError):
                return bool(compiler.compile(target, path, self._includes))
            return False

        def choices() -> Iterator[set[Path]]:
            yield set(self.files) - outside
            yield needed | {path for path in set(self.files) - outside - needed if compiles(path)}
            yield needed
            yield set(self.files)

        errors: dict[tuple[Path, ...], CompileError] = {}
        for choice in choices():
            files = tuple(path for path in self.files if path in choice)
            if not files or files in errors:
                continue
            chosen = replace(self, files=files)
            try:
                plain = chosen.link(target, compiler)
            except CompileError as error:
                errors[files] = error
                continue
            if left_out := [path.name for path in self.files if path not in choice]:
                warn(f"{self.folder}: {', '.join(left_out)} left out, as the detector builds without")
            return chosen, plain
        # What is undefined may be in a file that did not compile, whose own error then says more.
        telling = [error for error in errors.values() if "undefined" not in str(error)]
        own = errors.get(tuple(path for path in self.files if path in needed))
        remedy = f"; to choose the files, give {option('firmware')} for each" * (len(errors) > 1)
        raise CompileError(f"{own if own in telling else (telling or list(errors.values()))[0]}{remedy}")

    def _has_detector(self, path: Path) -> bool:
        return _defines(path, f"{self.prefix}_(init|process)")


@contextmanager
def generated_sources(design: Design, prefix: str, calls: Calls = "step") -> Iterator[Sources]:
    with scratch_folder() as folder:
        for file, text in detector_sources(design, prefix, calls).items():
            (folder / file).write_text(text, encoding="utf-8")
        files = tuple(_files_in([folder], _SUFFIXES))
        yield Sources(design=design, files=files, folders=(folder,), prefix=prefix, is_generated=True)


def users_sources(design: Design, paths: Sequence[Path], prefix: str | None) -> Sources:
    """Each path is a file, or a folder that stands for the files directly in it."""
    for path in paths:
        if not (path.is_dir() or (path.is_file() and path.suffix in (*_SUFFIXES, *_HEADER_SUFFIXES))):
            raise InputError(
                f"{path}: is not a folder with C files, nor a C or C++ file; name the firmware's"
            )
    named = {path.resolve() for path in paths if path.is_file() and path.suffix in _SUFFIXES}
    found = {path.resolve() for path in _files_in([path for path in paths if path.is_dir()], _SUFFIXES)}
    if not named | found:
        raise InputError(f"{paths[0]}: is not a folder with C files; name the one that holds the firmware")
    folders = tuple(dict.fromkeys(path if path.is_dir() else path.parent for path in paths))
    headers = {path.stem: _text(path) for path in _files_in(folders[::-1], (".h",))}
    ours = [
        stem
        for stem, text in headers.items()
        if re.search(rf"#\s*define\s+{re.escape(stem.upper())}_DESIGN_ID", text)
    ]
    matching = [stem for stem in ours if f"0x{design.id:08X}" in headers[stem]]
    prefix = only_prefix(matching or ours, prefix, f"{folders[0]}: has", "generated header")
    if prefix not in headers:
        raise InputError(
            f"{folders[0]}: has no {prefix}.h; keep the generated header beside the sources, or name its "
            f"folder too with {option('firmware')}"
        )
    return Sources(
        design=design,
        files=tuple(sorted(named | found)),
        optional=frozenset(found - named),
        folders=folders,
        prefix=prefix,
        is_generated=False,
    )


def _files_in(folders: Sequence[Path], suffixes: Sequence[str]) -> list[Path]:
    return [p for folder in folders for p in sorted(folder.iterdir()) if p.suffix in suffixes and p.is_file()]


def _text(path: Path) -> str:
    return read_file(path).decode(errors="replace")


def _defines(path: Path, function: str) -> bool:
    return bool(re.search(rf"\b({function})\s*\([^;(){{}}]*\)\s*(noexcept\s*)?\{{", _text(path)))
