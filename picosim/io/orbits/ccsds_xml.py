"""CCSDS messages in XML, which come alone or in a wrapper such as `<ndm>`, with any namespace."""

from xml.etree import ElementTree

from picosim.core.errors import InputError


def is_xml(text: str) -> bool:
    """Whether a text starts with a tag."""
    return text.lstrip().startswith("<")


def messages(text: str, kind: str) -> list[ElementTree.Element]:
    """The elements of a `kind`, such as "oem", with the namespaces taken off all tags."""
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which a CCSDS message does not")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"not a valid {kind.upper()}: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[-1]
    return list(root.iter(kind))
