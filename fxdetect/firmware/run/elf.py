"""What the emulator needs from a linked 32-bit ELF file."""

import io
from dataclasses import dataclass

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import ARMAttributesSection, SymbolTableSection

from fxdetect.errors import InputError, option

MAX_BYTES = 256 << 20

_ARMV6_M = (11, 12)  # values of Tag_CPU_arch


@dataclass(frozen=True)
class LoadSegment:
    address: int
    size: int
    content: bytes  # the rest is zeros


@dataclass(frozen=True, kw_only=True)
class Image:
    target: str  # the chip that it was built for, or the nearest
    segments: tuple[LoadSegment, ...]
    symbols: dict[str, int]
    flash_bytes: int
    static_ram_bytes: int


def read_image(content: bytes) -> Image:
    """Raises an InputError whose message lacks the file's name."""
    try:
        return _image(ELFFile(io.BytesIO(content)))
    except InputError:
        raise
    except Exception as error:  # pyelftools raises all kinds for a damaged file
        raise InputError(f"is damaged, or not an ELF file ({error})") from None


def _image(elf: ELFFile) -> Image:
    machine = elf["e_machine"]
    if machine not in ("EM_ARM", "EM_RISCV") or elf.elfclass != 32 or not elf.little_endian:
        raise InputError(
            f"is not for a 32-bit Cortex-M or RISC-V; check host sources with {option('firmware')}"
        )
    if elf["e_type"] != "ET_EXEC":
        raise InputError("is not a linked executable; link it first")
    loaded = [segment for segment in elf.iter_segments("PT_LOAD") if segment["p_memsz"]]
    if sum(max(segment["p_memsz"], segment["p_filesz"]) for segment in loaded) > MAX_BYTES:
        raise InputError(f"takes over {MAX_BYTES >> 20} MB of memory, which is the limit")
    sections = list(elf.iter_sections())
    allocated = [section for section in sections if section["sh_flags"] & SH_FLAGS.SHF_ALLOC]
    return Image(
        target="rv32imc" if machine == "EM_RISCV" else "cortex-m0plus" if _is_armv6(elf) else "cortex-m4",
        segments=tuple(LoadSegment(s["p_vaddr"], s["p_memsz"], s.data()[: s["p_memsz"]]) for s in loaded),
        symbols={
            symbol.name: symbol["st_value"]
            for section in sections
            if isinstance(section, SymbolTableSection)
            for symbol in section.iter_symbols()
            if symbol["st_shndx"] != "SHN_UNDEF"
        },
        flash_bytes=sum(s["sh_size"] for s in allocated if s["sh_type"] != "SHT_NOBITS"),
        static_ram_bytes=sum(s["sh_size"] for s in allocated if s["sh_flags"] & SH_FLAGS.SHF_WRITE),
    )


def _is_armv6(elf: ELFFile) -> bool:
    section = elf.get_section_by_name(".ARM.attributes")
    return isinstance(section, ARMAttributesSection) and any(
        attribute.value in _ARMV6_M
        for vendor in section.iter_subsections("aeabi")
        for scope in vendor.iter_subsubsections()
        for attribute in scope.iter_attributes("TAG_CPU_ARCH")
    )
