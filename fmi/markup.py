"""Reading and writing the XML of FMI and SSP."""

from __future__ import annotations

import math
import re
from typing import Any
from xml.etree import ElementTree

from ..core.errors import InputError
from ..core.units import ZERO_CELSIUS, dimension

BASES = ("kg", "m", "s", "A", "K", "mol", "cd")

_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: ElementTree.Element | None, tag: str, /, **attributes: Any) -> ElementTree.Element:
    """A new element. Attributes that are None are left out."""
    texts = {name: _text(value) for name, value in attributes.items() if value is not None}
    if parent is None:
        return ElementTree.Element(tag, texts)
    return ElementTree.SubElement(parent, tag, texts)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else repr(float(value)).upper()
    return _NOT_XML.sub(" ", str(value))


def serialised(root: ElementTree.Element) -> bytes:
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'.encode()


def base_unit(unit: str) -> dict[str, Any] | None:
    """The attributes of a declared unit's BaseUnit. Money and fractional powers have none."""
    if unit == "degC":
        return {"K": 1, "offset": ZERO_CELSIUS}
    exponents = dict(dimension(unit))
    if not all(base in BASES and power == int(power) for base, power in exponents.items()):
        return None
    angle = {"rad": 1} if re.match(r"rad\b", unit) else {}
    return {**{base: int(power) for base, power in exponents.items()}, **angle}


def parse(content: bytes, where: str) -> Any:
    """The root of someone else's XML, without namespaces. Entities are refused, not expanded."""
    from lxml import etree

    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{where} is not well-formed XML: {error.msg}.") from None
    declared = root.getroottree().docinfo.internalDTD
    if declared is not None and declared.entities():
        raise InputError(f"{where} declares XML entities, which FMI and SSP have no use for.")
    for element in root.iter(etree.Element):
        element.tag = element.tag.rpartition("}")[2]
    return root
